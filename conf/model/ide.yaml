# IDE: the loop of IDE2 with the exact LMMSE estimator.
name: ide
requires: [inverse]
iterations: 100
alpha: 0.95
beta: fixed    # inside the loop: fixed (β_ZF over the Bussgang gain), adaptive, or zf
beta0: null    # replaces the starting β
