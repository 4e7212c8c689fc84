"""The sample set and the designs that fill it."""
