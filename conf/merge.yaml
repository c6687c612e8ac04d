defaults:
  - job
  - _self_

results: null      # the folder of a sweep over shards, or a list of shard folders
