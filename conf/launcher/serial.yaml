# A sweep's jobs run one after another, each on all cores.
name: serial
