# @package _global_
# What every command shares.
out: null          # the output folder; null makes a fresh one under outputs/
overwrite: false   # replace a finished run in `out`

hydra:
  output_subdir: null   # run.json holds the config
  job:
    chdir: false
