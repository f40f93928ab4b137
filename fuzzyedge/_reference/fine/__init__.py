"""The twins of the fine detector's kernels."""
