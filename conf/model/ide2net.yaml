# The paper's network. Training starts from the gamma and alpha below.
name: ide2net
requires: [inverse]
T: 20
gamma: 1.0
alpha: 0.95
beta: fixed    # inside the loop: fixed (β_ZF over the Bussgang gain), adaptive, or zf
beta0: null    # replaces the starting β
output: damped
tied: false    # true shares each scalar among the layers
frozen: []     # scalars that keep their starting value
tries: 1       # keep the best of this many runs with jittered scalars
