"""P-values without resampling: spectra of distance matrices, and landmarks."""
