# @package _global_
# For train: the mix behind the shipped IDE2-Net+. Five steps in eight are on the default system.
defaults:
  - /experiment/study/depths
  - _self_

training: {epochs: 40, batch_size: 200, validation_size: 8192}
mix:
  - {channel: uma}
  - {}
  - {N: 64, K: 19, channel: {name: kronecker, antenna_correlation: 0.9}, snr_db: [8, 20]}
  - {}
  - {N: 32, K: 9, channel: rma, modulation: qpsk, snr_db: [8, 24]}
  - {}
  - {}
