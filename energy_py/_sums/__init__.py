"""What the topics share: samples, and the sums of distances that every statistic is made from."""
