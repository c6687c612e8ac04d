# The paper's model: a Gaussian error with the share `epsilon` of the power. See docs/csi.md.
name: gaussian
told: false               # true lets precoders and the genie allow for the error
speed_kmh: 0.0            # of the users; the channel ages until the estimate is used
delay_ms: 1.0
carrier_ghz: null         # null is that of a 3GPP channel, and otherwise 3.5
calibration_db: 0.0       # the RMS of each antenna's unknown gain
calibration_degrees: 0.0  # and of its unknown phase
