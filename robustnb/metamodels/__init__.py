"""Fast stand-ins for a model, fitted to its runs."""
