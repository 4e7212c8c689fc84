"""The likelihood of each family, in coordinates that are easy to search."""
