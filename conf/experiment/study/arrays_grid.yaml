# @package _global_
# No point stops early, so that all precoders and SNRs see the very same channels.
snr_db: [0, 4, 8, 12, 16, 20, 24]
simulation: {stop_early: false, max_channels: 256, precision: 0.25}
precoders:
  - mrt
  - zf
  - wf
  - c1po
  - c2po
  - squid
  - ide
  - ide2
  - {name: ide2, beta: adaptive}
  - {name: nno_c2po, T: 20}
  - {name: ide2net, T: 20}
  - {name: ide2net_plus, T: 20}

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      modulation: qpsk,16qam
