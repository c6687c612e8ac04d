# @package _global_
snr_db: 14
simulation: {precision: 0.05, min_channels: 256, max_channels: 4096}
precoders:
  - {name: ide2, T: 20}
  - {name: ide2, beta: adaptive}
  - squid
  - admm
  - {name: nno_c2po, T: 20}
  - {weights: results/receivers/train/nno_c2po, label: nno_c2po (trained for decisions)}
  - {name: ide2net, T: 20}
  - {weights: results/receivers/train/ide2net, label: ide2net (trained for decisions)}
  - {name: ide2net_plus, T: 20}
  - {weights: src/ide2net/weights/ide2net_plus_T20.json, label: ide2net_plus (a gain a vector)}
