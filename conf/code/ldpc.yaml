# 5G NR's LDPC code, from Sionna.
name: ldpc
rate: 0.5
length: null     # symbols in a word; null is one OFDM symbol, or 512 on the narrowband link
iterations: 12
