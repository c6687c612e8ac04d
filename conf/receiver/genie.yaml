# Users know the best β of every vector.
name: genie
coherence: 1   # symbol vectors that share a channel
