# @package _global_
# The DACs act on the time samples of an OFDM symbol. docs/ofdm.md explains each option.
defaults:
  - override /channel: taps
  - override /receiver: blind

waveform:
  name: ofdm
  fft_size: 1024
  subcarriers: 600     # half on each side of an empty DC
  bins: null           # or any other set in their place, such as [-300..299]; DC is 0
  spacing_khz: 30.0
  prefix: null         # samples, or nr for 5G's; null takes it as long enough
  training_size: 256   # networks train on a grid of at most this size
