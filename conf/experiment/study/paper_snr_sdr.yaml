# @package _global_
# SDR is several hundred times dearer, so it has a budget of its own.
defaults:
  - /experiment/study/paper_snr
  - _self_

simulation: {precision: 0.15, min_channels: 512, max_channels: 2048}
precoders: [sdr1, sdrr]
