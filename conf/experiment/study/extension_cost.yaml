# @package _global_
snr_db: 14
simulation: {precision: 0.04, max_channels: 100000}
precoders:
  - mrt
  - zf
  - wf
  - c1po
  - c2po
  - {name: nno_c2po, T: [5, 10, 20]}
  - ide
  - {name: ide2, T: [20, 50, 100]}
  - {name: ide2, beta: adaptive}
  - {name: ide2, beta: adaptive, tries: 8, refine: ber, sweeps: 1}
  - {name: ide2net, T: [5, 10, 20]}
  - {name: ide2net, T: 20, tries: 32, refine: ber, sweeps: 1}
  - squid
  - {name: squid, refine: ber}
  - admm
  - sdr1
  - sdrr
  - {name: gemm, T: [100, 400]}
  - {name: gemm, fit_gain: true, label: gemm (fitted gain)}
  - {name: ide2net_plus, T: [5, 10, 20]}
  - {name: ide2net_plus, T: 20, tries: 32, refine: ber, sweeps: 1}
