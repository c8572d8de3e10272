"""Many columns at once: matrices of correlations, feature scores, and their sums."""
