# @package _global_
# For train: the mix behind the shipped IDE2-Net+ for receivers that keep one gain a block.
defaults:
  - /experiment/study/depths
  - _self_
  - override /receiver: decision

training: {epochs: 24, batch_size: 256, validation_size: 16384}
simulation: {max_channels: 4096}
mix:
  - {channel: uma}
  - {}
  - {N: 64, K: 8, channel: {name: kronecker, antenna_correlation: 0.9}, snr_db: [8, 20]}
  - {}
  - {}
