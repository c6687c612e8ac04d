# @package _global_
# The link on which designs are compared by their watts. Its amplifier is nearly a hard limiter, as
# one behind a predistorter is.
defaults:
  - override /waveform: nr
  - override /frontend: butterworth
  - override /receiver: genie

snr_db: 10
frontend: {smoothness: 20}
metrics: [operations, power, rate]
simulation: {precision: 0.2, min_channels: 8, max_channels: 8, vectors_per_channel: 1}
figures: false
