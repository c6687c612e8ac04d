# @package _global_
# For train, in the paper's pipeline: T=20 again with two further seeds.
defaults:
  - /experiment/study/depths
  - _self_

T: 20
simulation: {max_channels: 2048}   # they are compared afterwards, on the same channels

hydra:
  sweep:
    subdir: seed${seed}
  sweeper:
    params:
      seed: 1,2
