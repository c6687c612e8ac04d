"""Precoders for OFDM. s [C, V, S, K] and H [C, S, K, N] give the time samples x [C, V, F, N]."""
