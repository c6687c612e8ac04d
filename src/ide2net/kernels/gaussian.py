"""CN(0,1) samples, about ten times faster than NumPy's own, which would outweigh a precoder."""

import math

import numpy as np

from ide2net.kernels.simd.functions import log, unit_phasor
from ide2net.kernels.simd.jit import kernel
from ide2net.kernels.simd.lanes import LANES, im, maximum, re, row_at, sqrt, unsigned

STREAMS = 64  # a multiple of every LANES, so that all processors draw the same numbers


@kernel
def next_bits(a: np.ndarray, b: np.ndarray, c: np.ndarray, counter: int, bits: np.ndarray) -> None:
    """One step of many SFC64 generators, side by side so that the compiler can vectorise them."""
    for i in range(len(bits)):
        word, old = a[i] + b[i] + np.uint64(counter), c[i]
        a[i] = b[i] ^ (b[i] >> np.uint64(11))
        b[i] = old + (old << np.uint64(3))
        c[i] = ((old << np.uint64(24)) | (old >> np.uint64(40))) + word
        bits[i] = word


@kernel
def _box_muller(
    a: np.ndarray, b: np.ndarray, c: np.ndarray, bits: np.ndarray, out: np.ndarray
) -> None:
    first, second = row_at(bits, 0), row_at(bits, STREAMS)
    for step in range(len(out) // STREAMS):
        next_bits(a, b, c, step + 1, bits)
        cosines, sines = row_at(out, 2 * step * STREAMS), row_at(out, (2 * step + 1) * STREAMS)
        for i in range(STREAMS // LANES):
            radius = sqrt(maximum(-log((unsigned(first[i]) + 0.5) * 2.0**-32), 0.0))
            sample = radius * unit_phasor(unsigned(second[i]) * (math.tau * 2.0**-32) - math.pi)
            cosines[i], sines[i] = re(sample), im(sample)


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """complex64 samples from generators that `rng` seeds."""
    count = math.prod(shape)
    out = np.empty(-(-count // STREAMS) * STREAMS, np.complex64)
    _box_muller(*rng.integers(2**64, size=(4, STREAMS), dtype=np.uint64), out)
    return out[:count].reshape(shape)
