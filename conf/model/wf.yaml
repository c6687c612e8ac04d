# Wiener filter, quantised.
name: wf
