defaults:
  - job
  - link
  - _self_
  - model: ide2net
  - modulation: 16qam
  - alphabet: 1bit
  - channel: rayleigh
  - receiver: genie
  - launcher: serial
  - experiment: null

snr_db: [0, 2, 4, 6, 8, 10, 12, 14, 16, 18]
epsilon: 0         # CSI error: a value or a list
weights: null      # a weights.json, a list, a glob, "pretrained" (a network's default) or "untrained"
precoders: []      # several at once: names, or entries like {name: ide2, T: [10, 20], label: mine}
shard: 0           # this job's part of a run that is split into `shards`
shards: 1
