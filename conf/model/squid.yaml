# SQUID.
name: squid
requires: [one_bit]
iterations: 50
gain: null   # null follows the channel's scale
