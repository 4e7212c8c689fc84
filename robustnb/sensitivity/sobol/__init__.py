"""Sobol indices from runs on a design of their own."""
