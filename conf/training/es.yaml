# An evolution strategy on the true, hard network.
estimator: es
objective: auto        # ber, mse or iui; auto is ber where it has a closed form, else mse
log_loss: true         # minimise the objective's logarithm
coordinates: scaled    # move along log γ, log(1−α) and the like; raw moves the values themselves
epochs: 10
steps_per_epoch: 100
batch_size: 100        # symbol vectors
validation_size: 4096
optimizer: adam        # or sgd
learning_rate: 0.035
schedule: linear       # down to 0; or constant; or tenfold, down every `tenfold_every` epochs
tenfold_every: 200
min_learning_rate: 0.0
gradient_clip: null    # the largest norm of a gradient
pairs: 16              # of opposite perturbations in a step
deviation: 0.1         # their size
smoothing: 0.3         # the share of their variance that changes slowly over the layers
tempering: 0.5         # the BER objective is the power mean of this order over the batch
surrogate_width: null  # only for ste
