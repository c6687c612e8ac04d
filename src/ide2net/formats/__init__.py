"""Files: weights, results, channels and plain arrays."""
