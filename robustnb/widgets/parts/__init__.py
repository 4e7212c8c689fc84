"""The pieces that widgets are made of."""
