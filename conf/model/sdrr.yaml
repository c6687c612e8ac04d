# Semidefinite relaxation with randomised rounding.
name: sdrr
requires: [one_bit]
draws: 100
rank: 8
tolerance: 1.0e-6
max_sweeps: 5000
