# Zero forcing, quantised.
name: zf
requires: [inverse]
