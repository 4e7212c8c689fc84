"""The widget DistributionFit and its parts."""
