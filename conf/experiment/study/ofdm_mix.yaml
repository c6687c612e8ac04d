# @package _global_
# For train: the mix behind the shipped IDE2-Net+ for OFDM. Most turns have the genie, since a blind
# gain from the few bins of the training grid makes the choice of the best epoch noisy.
defaults:
  - /experiment/study/depths
  - _self_
  - override /waveform: ofdm

training: {epochs: 10, batch_size: 300, validation_size: 64}
simulation: {max_channels: 128}
mix:
  - {receiver: genie, channel: uma, snr_db: [14, 18]}
  - {receiver: genie}
  - {receiver: genie, channel: uma}
  - {receiver: genie, N: 64, K: 10, waveform: {name: ofdm, fft_size: 4096, subcarriers: 3300}}
