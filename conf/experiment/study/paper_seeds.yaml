# @package _global_
snr_db: 14
simulation: {precision: 0.05, max_channels: 100000}
reference: squid
precoders:
  - weights: [results/paper/train/ide2net/T20, results/paper/train/ide2net_seeds]
    label: ide2net
  - weights: [results/paper/train/ide2net_ste/T20, results/paper/train/ide2net_ste_seeds]
    label: ide2net_ste
  - weights: [results/paper/train/nno_c2po/T20, results/paper/train/nno_c2po_seeds]
    label: nno_c2po
  - weights: [results/paper/train/nno_c2po_ste/T20, results/paper/train/nno_c2po_ste_seeds]
    label: nno_c2po_ste
