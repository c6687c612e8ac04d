# IDE2, Algorithm 1 of the paper.
name: ide2
requires: [inverse]
iterations: 100
gamma: 1.0
alpha: 0.95
beta: fixed    # inside the loop: fixed (β_ZF over the Bussgang gain), adaptive, or zf
beta0: null    # replaces the starting β
output: last   # the last projection, or damped for Π(x_d)
tries: 1       # keep the best of this many runs with jittered scalars
