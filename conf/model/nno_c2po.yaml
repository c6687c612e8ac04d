# C2PO with a learned τ and ρ in each layer.
name: nno_c2po
requires: [one_bit]
T: 20
tau: 1.8321067811865477   # 2⁻⁷ at 128×16, in units of 1/‖H‖₂²
rho: 1.25
measure_norm: true   # false takes ‖H‖₂ as √N + √K, which holds for independent entries alone
tied: false    # true shares each scalar among the layers
frozen: []     # scalars that keep their starting value
tries: 1       # keep the best of this many runs with jittered scalars
