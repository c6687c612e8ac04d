# Backpropagation with a straight-through projection. es.yaml explains the other keys.
defaults:
  - es
  - _self_

estimator: ste
epochs: 12
steps_per_epoch: 25
learning_rate: 0.02
surrogate_width: 0.1   # the backward slope is that of a tanh this wide; null is the identity
