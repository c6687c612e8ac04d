defaults:
  - job
  - _self_

results: null      # a run's folder, a sweep's folder, a ber.csv, or a list of these
x: null            # layers, snr_db, epsilon or a swept key; null takes what varies
study: null        # draw a pipeline's own figures from its results folder, such as "paper"

style:
  width: 3.5       # inches: one IEEE column
  height: 2.5      # of the axes and their labels; the legend goes below
  font_size: 8
  dpi: 300
  ber_floor: 1.0e-7   # the BER axis ends here at the lowest
  title: null
