# Backpropagation with a straight-through projection. `train --help` explains the keys.
defaults:
  - /schema/ste
  - _self_
