# @package _global_
snr_db: 14
reference: ide2net_plus
simulation: {vectors_per_channel: 8, min_channels: 256, max_channels: 256}
precoders:
  - ide2net_plus
  - gemm
  - {name: gemm, fit_gain: true, label: gemm (fitted gain)}
