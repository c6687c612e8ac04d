# Users know the factor of least BER for every vector.
name: best
coherence: 1   # symbol vectors that share a channel
