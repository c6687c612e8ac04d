# C2PO.
name: c2po
requires: [one_bit]
iterations: 24
tau: null   # null follows the channel's norm ‖H‖₂
rho: 1.25
tries: 1       # keep the best of this many runs with jittered scalars
