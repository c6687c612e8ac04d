# ADMM.
name: admm
requires: [one_bit]
iterations: 500   # at most
rho: null         # the first penalty; null follows N and the channel's scale
