# @package _global_
defaults:
  - override /channel: uma

channel: {test_size: 1024}
snr_db: 14
simulation: {vectors_per_channel: 8, precision: 0.25}
precoders:
  - zf
  - c1po
  - c2po
  - {name: ide2, T: 20}
  - {name: ide2, beta: adaptive}
  - squid
  - sdrr
  - {name: nno_c2po, T: 20}
  - {weights: results/arrays/train/nno_c2po, label: nno_c2po (trained on the panel)}
  - {name: ide2net, T: 20}
  - {weights: results/arrays/train/ide2net, label: ide2net (trained on the panel)}
  - {name: ide2net_plus, T: 20}
  - {weights: results/arrays/train/ide2net_plus, label: ide2net_plus (trained on the panel)}
  - {name: ide2net_plus, T: 20, in_turn: false, label: ide2net_plus (four antennas at once)}
  - {name: ide2net_plus, T: 20, tries: 32, refine: ber, sweeps: 1}
