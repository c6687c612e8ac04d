# @package _global_
# For train. With one seed, all variants see the same training and test channels.
defaults:
  - override /model: ide2net_plus

test_snr_db: []
training: {epochs: 6}
simulation: {stop_early: false, max_channels: 8192}

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      receiver: genie,pilot
      T: 5,20
      seed: 0,1
