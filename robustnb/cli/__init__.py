"""The robustnb command."""
