"""The single-cell section of the paper."""
