# @package _global_
# For train: the mix behind the shipped IDE2-Net+ for PSK.
defaults:
  - /experiment/study/depths
  - _self_
  - override /modulation: 8psk

K: 32
snr_db: 17
training: {epochs: 24, validation_size: 4096}
mix:
  - {K: 16, channel: uma, snr_db: [10, 20]}
  - {}
  - {K: 16, snr_db: [6, 12]}
  - {}
  - {N: 64, K: 8, modulation: 16psk, channel: kronecker, snr_db: [14, 20]}
