# @package _global_
snr_db: 14
simulation: {precision: 0.05, max_channels: 100000}
precoders:
  - zf
  - {name: ide2, T: 20}
  - {name: ide2, beta: adaptive}
  - {name: nno_c2po, T: 20}
  - {name: ide2net, T: 20}
  - squid
  - sdrr
  - gemm
  - {name: ide2net_plus, T: 20}

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      refine: null,mse,ber
