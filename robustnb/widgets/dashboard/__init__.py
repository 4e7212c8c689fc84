"""The page that ``robustnb dashboard`` serves."""
