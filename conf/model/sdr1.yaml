# Semidefinite relaxation, rounding the leading eigenvector.
name: sdr1
requires: [one_bit]
rank: 8
tolerance: 1.0e-6
max_sweeps: 5000
