# @package _global_
# What train and evaluate share.
N: 128             # antennas
K: 16              # users
T: null            # layers or iterations; null takes the model's own
refine: null       # mse or ber: a local search on the precoder's output
sweeps: 4          # of that search
seed: 0
threads: null      # null uses all cores; results do not depend on it
progress: true

simulation:
  precision: 0.05            # a point stops once its 95% interval is within ± this share
  min_channels: 2048
  max_channels: 200000
  stop_early: true           # false spends max_channels on every point
  noise: auto                # closed_form, counted, or auto: the closed form where there is one
  vectors_per_channel: null  # null: one coherence block, or 256 for channel=file

tracking:
  enabled: true
  uri: null                  # null: $MLFLOW_TRACKING_URI, else sqlite:///mlflow.db
  experiment: ide2net
