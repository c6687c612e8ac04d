# 3GPP TR 38.901 rural macrocell, with the options of uma.yaml.
defaults:
  - uma
  - _self_

name: rma
