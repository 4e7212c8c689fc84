"""``method="auto"``: the failure probability by a route that suits the model."""
