# @package _global_
defaults:
  - override /modulation: 8psk

simulation: {precision: 0.08, min_channels: 512, max_channels: 8192}
precoders:
  - squid
  - {name: ide2, beta: adaptive}
  - msm
  - {name: ide2net_plus, T: 20}
  - {weights: "results/psk/train/K${K}_sectors", label: ide2net_plus (trained here)}
  - {weights: "results/psk/train/K${K}_rim", label: "ide2net_plus (trained here, no sectors)"}
