# @package _global_
snr_db: 14
epsilon: [0, 0.02, 0.05, 0.1, 0.2, 0.4]
simulation: {precision: 0.05, max_channels: 60000}
reference: [ide2net, ide2net_ste]
precoders:
  - {name: ide2, T: 20}
  - {weights: results/paper/train/nno_c2po, T: 20}
  - {weights: results/paper/train/ide2net, T: 20}
  - {weights: results/paper/train/nno_c2po_ste, T: 20, label: nno_c2po_ste}
  - {weights: results/paper/train/ide2net_ste, T: 20, label: ide2net_ste}
  - squid
