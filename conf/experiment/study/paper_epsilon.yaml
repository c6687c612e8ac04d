# @package _global_
snr_db: 14
epsilon: [0, 0.02, 0.05, 0.1, 0.2, 0.4]
simulation: {precision: 0.05, max_channels: 60000}
precoders:
  - {name: ide2, T: 20}
  - {weights: results/paper/train/nno_c2po, T: 20}
  - {weights: results/paper/train/ide2net, T: 20}
  - squid
