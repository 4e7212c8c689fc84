"""Kriging that chooses its own inputs and scales."""
