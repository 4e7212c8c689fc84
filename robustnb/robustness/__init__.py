"""What scatters, what causes it and what is suspicious."""
