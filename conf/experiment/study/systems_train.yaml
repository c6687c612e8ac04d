# @package _global_
# For train.
T: 20
test_snr_db: []
simulation: {max_channels: 2048}

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: ide2net,ide2net_plus
