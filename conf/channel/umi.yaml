# 3GPP TR 38.901 urban microcell, with the options of uma.yaml.
defaults:
  - uma
  - _self_

name: umi
