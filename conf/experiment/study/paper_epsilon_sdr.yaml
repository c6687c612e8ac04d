# @package _global_
# SDR is several hundred times dearer, so it has a budget of its own.
defaults:
  - /experiment/study/paper_epsilon
  - _self_

simulation: {precision: 0.15, min_channels: 512, max_channels: 2048}
precoders:
  - sdr1
  - sdrr
  - {weights: results/paper/train/ide2net, T: 20}
  - {weights: results/paper/train/ide2net_ste, T: 20, label: ide2net_ste}
