# @package _global_
snr_db: [0, 2, 4, 6, 8, 10, 12, 14, 16, 18]
simulation: {precision: 0.08, min_channels: 512, max_channels: 100000}
precoders:
  - {name: ide2net, T: 20}
  - {name: ide2, beta: adaptive}
  - {name: squid, refine: ber}
  - {name: ide2net_plus, T: 20}
  - {name: ide2net_plus, T: 20, tries: 32, refine: ber, sweeps: 1}
