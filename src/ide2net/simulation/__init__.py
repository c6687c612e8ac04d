"""Monte Carlo: seeded blocks, error statistics, the stopping rule and merging."""
