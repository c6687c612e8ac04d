# Independent taps of equal power, one sample apart.
name: taps
taps: 10
