# Each user fits one gain a block to its own decisions.
name: decision
coherence: 64
