# An evolution strategy on the true, hard network. `train --help` explains the keys.
estimator: es
