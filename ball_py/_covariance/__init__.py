"""Are variables independent? Ball covariance, Ball correlation and their test."""
