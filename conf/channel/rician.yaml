name: rician
k_factor_db: 3.0
sector_degrees: 120.0
