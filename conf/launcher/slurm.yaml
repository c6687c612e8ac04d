# @package _global_
# A sweep becomes a Slurm job array. Further options are under hydra.launcher.
defaults:
  - override /hydra/launcher: submitit_slurm

launcher:
  name: slurm
  partition: null
  account: null
  cpus: 2
  memory_gb: 4
  minutes: 240
  jobs: 256     # at one time
  requeues: 3   # a job that runs out of time is queued again and resumes

hydra:
  launcher:
    partition: ${launcher.partition}
    account: ${launcher.account}
    cpus_per_task: ${launcher.cpus}
    mem_gb: ${launcher.memory_gb}
    timeout_min: ${launcher.minutes}
    array_parallelism: ${launcher.jobs}
    max_num_timeout: ${launcher.requeues}
