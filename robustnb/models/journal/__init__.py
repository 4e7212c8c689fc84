"""The journal, which keeps each run from the moment that it finishes."""
