"""The NumPy kernels that weigh the evidence for outliers, gaps, jumps and their causes."""
