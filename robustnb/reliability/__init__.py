"""Failure probabilities and design points."""
