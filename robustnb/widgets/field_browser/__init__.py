"""A random field on its mesh: modes, realisations, the design point and maps."""
