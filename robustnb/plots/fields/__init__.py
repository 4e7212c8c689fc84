"""Values on points and meshes, as pictures."""
