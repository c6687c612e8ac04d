# @package _global_
# The cost of β_ZF, inside the iteration and at the receiver.
snr_db: [0, 2, 4, 6, 8, 10, 12, 14, 16]
simulation: {precision: 0.08, max_channels: 60000}
precoders:
  - {name: ide2, T: 100}
  - {name: ide2, T: 100, beta: zf, label: ide2 (β_ZF inside)}
  - {weights: results/paper/train/ide2net, T: 20}
  - {weights: results/paper/train/ide2net_literal, label: ide2net (β_ZF inside)}

hydra:
  mode: MULTIRUN
  sweep:
    subdir: ${receiver.name}
  sweeper:
    params:
      receiver: genie,zf
