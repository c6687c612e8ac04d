# Maximum-ratio transmission, quantised.
name: mrt
