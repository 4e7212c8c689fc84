"""From measured values to a distribution."""
