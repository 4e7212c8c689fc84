"""FORM, SORM and tails: the methods that search for the most likely point of failure."""
