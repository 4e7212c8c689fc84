"""Worked problems."""
