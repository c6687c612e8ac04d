# Users scale by β_ZF, as the paper states.
name: zf
coherence: 1
