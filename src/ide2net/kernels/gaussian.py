"""CN(0,1) samples from NumPy's random bits, several times faster than its own normal sampler."""

import math

import numpy as np

from ide2net.kernels.functions import log, unit_phasor
from ide2net.kernels.jit import kernel
from ide2net.kernels.lanes import LANES, im, maximum, re, row_at, sqrt, unsigned

_ROUND_TO = 16  # a multiple of every LANES, so that all processors use the same bits
_CHUNK = 1 << 14  # the bits are transformed while they are still in the cache


@kernel
def _box_muller(bits: np.ndarray, out: np.ndarray) -> None:
    half = len(bits) // 2
    first, second = row_at(bits, 0), row_at(bits, half)
    cosines, sines = row_at(out, 0), row_at(out, half)
    for i in range(half // LANES):
        radius = sqrt(maximum(-log((unsigned(first[i]) + 0.5) * 2.0**-32), 0.0))
        sample = radius * unit_phasor(unsigned(second[i]) * (math.tau * 2.0**-32) - math.pi)
        cosines[i], sines[i] = re(sample), im(sample)


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """complex64 samples. `rng` must give 64 bits a draw, as all but MT19937 do."""
    count = math.prod(shape)
    out = np.empty(-(-count // _ROUND_TO) * _ROUND_TO, np.complex64)
    for start in range(0, len(out), _CHUNK):
        part = out[start : start + _CHUNK]
        _box_muller(rng.bit_generator.random_raw(len(part)).view(np.uint32), part.view(np.float32))
    return out[:count].reshape(shape)
