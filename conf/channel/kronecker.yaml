name: kronecker
antenna_correlation: 0.6   # between neighbours; it falls off exponentially
user_correlation: 0.0
