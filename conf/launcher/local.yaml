# @package _global_
# A sweep's jobs run side by side. Joblib gives each an equal share of the cores.
defaults:
  - override /hydra/launcher: joblib

launcher:
  name: local
  jobs: -1   # -1: as many as there are cores

hydra:
  launcher:
    n_jobs: ${launcher.jobs}
    batch_size: 1
