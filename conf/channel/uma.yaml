# 3GPP TR 38.901 urban macrocell, from Sionna. docs/channels.md explains each option.
name: uma
rows: 4
columns: null         # null follows N: 16 at N=128
polarisation: cross   # or single
carrier_ghz: 3.5
normalise: user
test_size: 256
train_size: 128
seed: 0
