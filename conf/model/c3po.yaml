# C3PO, for alphabet=8psk.
name: c3po
iterations: 9
tau: null   # null follows the channel's norm ‖H‖₂
rho: 1.25
tries: 1       # keep the best of this many runs with jittered scalars
