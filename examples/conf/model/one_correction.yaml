_target_: examples.own_precoder.one_correction
step: 1.0
