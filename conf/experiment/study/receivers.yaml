# @package _global_
snr_db: [6, 8, 10, 12, 14, 16, 18]
simulation: {precision: 0.08, min_channels: 256, max_channels: 2048}
precoders:
  - {name: ide2, T: 20}
  - {name: ide2, beta: adaptive}
  - squid
  - {name: ide2net, T: 20}
  - {weights: results/receivers/train/ide2net, label: ide2net (block gain)}
  - {name: ide2net_plus, T: 20}
  - {weights: results/receivers/train/ide2net_plus, label: ide2net_plus (block gain)}

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      receiver: genie,pilot,blind
      receiver.coherence: 64
