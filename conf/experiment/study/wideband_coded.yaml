# @package _global_
defaults:
  - override /waveform: ofdm
  - override /code: ldpc

code: {rate: 0.75}
simulation: {precision: 0.25, min_channels: 16, max_channels: 96}
precoders:
  - zf_inf
  - zf
  - squid
  - {name: ide2net_plus, T: 20}
