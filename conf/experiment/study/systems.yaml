# @package _global_
simulation: {precision: 0.08, max_channels: 40000}
precoders:
  - {name: ide2, T: 20}
  - {name: ide2, beta: adaptive}
