defaults:
  - job
  - _self_
  - model: ide2net
  - modulation: 16qam
  - alphabet: 1bit

input: null        # a .mat, .npz or HDF5 file that holds H and s
variables: {H: H, s: s}
axes: {H: null, s: null}   # such as [user,antenna,sample] and [user,sample]; null: [..., K, N] and [..., K]
snr_db: 14
T: null
weights: null
refine: null
sweeps: 4
