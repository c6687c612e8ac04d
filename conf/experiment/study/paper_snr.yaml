# @package _global_
snr_db: [0, 2, 4, 6, 8, 10, 12, 14, 16]
simulation: {precision: 0.08, max_channels: 60000}
reference: [ide2net, ide2net_ste]
precoders:
  - zf
  - {name: ide2, T: [10, 20]}
  - {weights: results/paper/train/nno_c2po, T: [10, 20]}
  - {weights: results/paper/train/ide2net, T: [10, 20]}
  - {weights: results/paper/train/nno_c2po_ste, T: 20, label: nno_c2po_ste}
  - {weights: results/paper/train/ide2net_ste, T: 20, label: ide2net_ste}
  - {name: ide2, beta: adaptive}
  - squid
  - zf_inf
