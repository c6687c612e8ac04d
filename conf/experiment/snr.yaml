# @package _global_
# For evaluate: the paper's sweep over the SNR. The networks use their shipped weights.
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
      snr_db: 0,2,4,6,8,10,12,14,16
