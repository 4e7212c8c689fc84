"""Models, formulas and conditions, and the one path that evaluates them."""
