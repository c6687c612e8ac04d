# @package _global_
# For train: the paper's sweep over the number of layers, at 14 dB.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: ide2net,nno_c2po
      T: 5,10,20,30,50
