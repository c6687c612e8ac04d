# @package _global_
# For train: the paper's recipe to the letter. docs/algorithms.md says what it does.
defaults:
  - override /model: ide2net
  - override /training: ste
  - override /receiver: zf

model:
  gamma: 1.0
  alpha: 0.95
  beta: zf

training:
  objective: iui
  log_loss: false
  coordinates: raw
  surrogate_width: null
  epochs: 1000
  steps_per_epoch: 50   # 5,000 samples
  batch_size: 100
  validation_size: 1000
  optimizer: sgd
  learning_rate: 0.1
  schedule: tenfold
  tenfold_every: 200
  min_learning_rate: 1.0e-4
