# Stops once the validation BER has not improved for `patience` epochs.
early_stopping:
  _target_: pytorch_lightning.callbacks.EarlyStopping
  monitor: val_ber
  patience: 3
