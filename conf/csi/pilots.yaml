# The linear MMSE estimate from uplink pilots. See docs/csi.md.
name: pilots
pilots: null              # null is one for each user
adc_bits: null            # 1 to 8; null gives ideal ADCs
snr_db: 10.0              # of one user's pilot at one antenna
interval: 1024            # symbols from one estimate to the next, for the rate net of the pilots
told: true                # precoders and the genie allow for the error
speed_kmh: 0.0            # of the users; the channel ages until the estimate is used
delay_ms: 1.0
carrier_ghz: null         # null is that of a 3GPP channel, and otherwise 3.5
calibration_db: 0.0       # the RMS of each antenna's unknown gain
calibration_degrees: 0.0  # and of its unknown phase
