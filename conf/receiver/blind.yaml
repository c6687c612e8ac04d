# Each user estimates one gain a block from the power that it receives.
name: blind
coherence: 64
