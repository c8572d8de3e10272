"""Do samples share a distribution? Ball divergence and its test."""
