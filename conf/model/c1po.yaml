# C1PO.
name: c1po
requires: [one_bit]
iterations: 24
gamma: null   # null follows N and the channel's scale
rho: 1.25
