# @package _global_
simulation: {precision: 0.04, max_channels: 200000}
precoders:
  - {name: ide2, beta: adaptive}
  - {name: ide2net, T: 20, label: ide2net (14 dB)}
  - {weights: results/robustness/train/ide2net_snr, label: ide2net (0–18 dB)}
  - {weights: results/robustness/train/ide2net_csi, label: ide2net (ε ≤ 0.1)}
  - {weights: results/robustness/train/ide2net_plus, label: ide2net_plus (14 dB)}
  - {weights: results/robustness/train/ide2net_plus_snr, label: ide2net_plus (0–18 dB)}
  - {weights: results/robustness/train/ide2net_plus_csi, label: ide2net_plus (ε ≤ 0.1)}
