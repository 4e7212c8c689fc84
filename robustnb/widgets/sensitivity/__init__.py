"""The Sensitivity widget: which inputs matter, and how."""
