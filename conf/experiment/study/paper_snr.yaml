# @package _global_
snr_db: [0, 2, 4, 6, 8, 10, 12, 14, 16]
simulation: {precision: 0.08, max_channels: 60000}
precoders:
  - zf
  - {name: ide2, T: [10, 20]}
  - {weights: results/paper/train/nno_c2po, T: [10, 20]}
  - {weights: results/paper/train/ide2net, T: [10, 20]}
  - {name: ide2, beta: adaptive}
  - squid
  - zf_inf
