# The keys and their defaults are in ide2net/cli/scoring_settings.py; --help lists them.
defaults:
  - schema/score
  - _self_
  - model: ide2net
  - modulation: 16qam
  - alphabet: 1bit
  - channel: rayleigh
  - receiver: genie
  - waveform: narrowband
  - code: none
  - csi: gaussian
  - frontend: none
  - launcher: serial
  - experiment: null
