"""What the topics share: arguments, samples, ranked balls, their sums, the limit law, results."""
