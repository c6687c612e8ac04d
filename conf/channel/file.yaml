# docs/channels.md explains each option.
name: file
path: null
axes: null
variable: null
imag_variable: null
normalise: user
test_fraction: 0.5
max_condition: 1.0e+4
ill_conditioned: keep
blocked: null   # drop leaves out all-zero users
max_gb: 2.0
skip_rows: null
skip_columns: null
