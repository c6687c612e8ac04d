# Writes loss, val_ber and val_mse to logs/version_0/metrics.csv.
csv:
  _target_: pytorch_lightning.loggers.CSVLogger
  save_dir: null   # null is the output folder
  name: logs
