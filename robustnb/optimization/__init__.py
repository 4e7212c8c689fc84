"""Design under uncertainty."""
