"""Power and conditioning of channels H [samples, K, N]."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

Normalisation = Literal["user", "matrix", "set", "none"]

_CHUNK_VALUES = 2**20  # bounds the double-precision copies


def user_rms(H: np.ndarray) -> np.ndarray:
    """[..., K, 1] in double precision."""
    return _rms(np.abs(H).astype(np.float64, copy=False), axis=-1)


def divisors(rms: np.ndarray, normalise: str) -> np.ndarray:
    """What gives each user, each matrix or the set a mean |h|² of 1, from `user_rms`."""
    if normalise == "none":
        return np.ones_like(rms)
    over = {"user": (2,), "matrix": (1, 2), "set": (0, 1, 2)}[normalise]
    return np.broadcast_to(_rms(rms, over), rms.shape)


def condition_numbers(H: np.ndarray) -> np.ndarray:
    """[samples]; infinite for a singular matrix."""
    return np.linalg.cond(H.astype(np.complex128, copy=False))


def chunks(count: int, values_each: int) -> Iterator[slice]:
    step = max(1, _CHUNK_VALUES // values_each)
    return (slice(start, start + step) for start in range(0, count, step))


def _rms(magnitudes: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    # Relative to the peak, so that no square overflows or vanishes.
    peak = magnitudes.max(axis=axis, keepdims=True, initial=np.finfo(np.float64).tiny)
    return peak * np.sqrt(np.mean((magnitudes / peak) ** 2, axis=axis, keepdims=True))
