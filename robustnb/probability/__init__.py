"""Distributions, joint inputs and standard normal space."""
