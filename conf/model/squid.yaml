# SQUID.
name: squid
requires: [one_bit]
iterations: 50
gain: null   # a value runs the authors' iteration, which is unstable at high SNR
