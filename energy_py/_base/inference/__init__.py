"""From a statistic to a p-value: study designs, resampling, stopping early and multiplicity."""
