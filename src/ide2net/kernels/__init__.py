"""Fused Numba loops: NumPy arrays in, NumPy arrays out."""
