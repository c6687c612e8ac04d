# GEMM, which maximises the least margin from the users' decision thresholds.
name: gemm
requires: [one_bit]
iterations: 400
smoothing: 0.6     # of the least margin
penalty: 0.35      # the last weight of the term that drives x to the DACs' levels
fit_gain: false    # true is our variation, for users who scale by β* or estimate their gain
block_gain: true   # one gain for a coherence block, if the receiver keeps its own so long
