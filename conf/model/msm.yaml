# Maximum safety margin, for PSK symbols.
name: msm
requires: [one_bit]
