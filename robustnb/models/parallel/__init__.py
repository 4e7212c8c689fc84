"""Runs made side by side: by the caller's executor, or by workers on this machine."""
