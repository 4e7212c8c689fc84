"""Random fields on points and meshes, and the statistics of responses that are fields."""
