# @package _global_
# For train, in the pipelines: one network for each T, in a folder named after it.
test_snr_db: []
simulation:
  precision: 0.08
  max_channels: 60000

hydra:
  mode: MULTIRUN
  sweep:
    subdir: T${T}
