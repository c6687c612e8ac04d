defaults:
  - job
  - _self_

run: null          # the output folder to compute again
