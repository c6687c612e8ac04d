# Each user estimates one gain a block from its first vectors.
name: pilot
coherence: 64
pilots: null   # null: 8, or half of a shorter block
