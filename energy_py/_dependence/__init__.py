"""Are variables independent? Distance covariance and its kin."""
