defaults:
  - job
  - link
  - _self_
  - model: ide2net
  - modulation: 16qam
  - alphabet: 1bit
  - channel: rayleigh
  - receiver: genie
  - training: es
  - launcher: serial
  - experiment: null

snr_db: 14         # train at this SNR, or over a range [low, high]
epsilon: 0         # train with this CSI error, or over a range; the test uses the same values
mix: null          # further systems to train for in turn, such as [{channel: uma}, {N: 32, K: 4}]
weights: null      # start from this weights.json, or from "pretrained"
test_snr_db: [0, 2, 4, 6, 8, 10, 12, 14, 16, 18]   # tested after training, with snr_db
