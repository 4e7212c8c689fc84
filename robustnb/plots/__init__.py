"""Static figures and the shared palette."""
