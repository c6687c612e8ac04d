# Users know β*, the factor of least MSE, for every vector.
name: genie
coherence: 1   # symbol vectors that share a channel
