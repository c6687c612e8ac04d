_target_: examples.own_precoder.one_correction
step: 0.3
