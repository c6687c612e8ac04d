# @package _global_
# For evaluate: the paper's sweep over the CSI error, at 14 dB. The networks use their shipped weights.
snr_db: 14
precoders:
  - {name: ide2, T: 20}
  - {name: ide2net, T: 20}
  - {name: nno_c2po, T: 20}
  - squid
  - sdr1
  - sdrr

simulation: {precision: 0.15, min_channels: 512, max_channels: 4096}   # SDR is slow

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      epsilon: 0,0.02,0.05,0.1,0.2,0.4
