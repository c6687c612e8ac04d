# @package _global_
snr_db: 14
simulation: {precision: 0.05, max_channels: 100000}
reference: [ide2net, ide2net_ste]
precoders:
  - {name: ide2, T: [5, 10, 20, 30, 50]}
  - {weights: results/paper/train/ide2net_tied}
  - {weights: results/paper/train/ide2net_ste, label: ide2net_ste}
  - {weights: results/paper/train/ide2net}
  - {name: c2po, T: [5, 10, 20, 30, 50]}
  - {weights: results/paper/train/nno_c2po_tied}
  - {weights: results/paper/train/nno_c2po_ste, label: nno_c2po_ste}
  - {weights: results/paper/train/nno_c2po}
