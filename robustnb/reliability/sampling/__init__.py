"""The methods that add a probability up from points or rays."""
