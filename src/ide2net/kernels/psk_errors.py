"""Error probabilities of 8- and 16-PSK in Gaussian noise.

The sectors' edges are lines through the origin, and a Gray bit flips with each of its own lines
that the noise crosses. `sent` is the symbol, and `mean` arrives with noise of unit variance in
each real part. Distances are positive on the side of the symbol.
"""

import math

import numpy as np

from ide2net.kernels.simd.functions import FAR, decay, gaussian_tail
from ide2net.kernels.simd.jit import inlined, routine
from ide2net.kernels.simd.lanes import Complex, Real, conj, im, mul_add, pair, re, splat, where
from ide2net.kernels.simd.projection import clip

_ROOT_HALF = 0.5**0.5
_HALF_SECTOR_8, _HALF_SECTOR_16 = (complex(np.exp(1j * math.pi / M)) for M in (8, 16))
_EIGHTH_TURN = complex(_ROOT_HALF, _ROOT_HALF)


def _quadrature(correlation: float, count: int) -> np.ndarray:
    """Gauss-Legendre for Sheppard's integral over θ up to asin ρ: sin θ, 1/(2cos²θ), weight."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    span = math.asin(correlation) / 2
    angles = span * (nodes + 1)
    columns = np.sin(angles), 0.5 / np.cos(angles) ** 2, span * weights / math.tau
    return np.column_stack(columns).astype(np.float32)


_EDGES_8 = _quadrature(-math.cos(math.tau / 8), 5)
_EDGES_16 = _quadrature(-math.cos(math.tau / 16), 8)
_EIGHTH_TURN_APART = _quadrature(_ROOT_HALF, 5)


@inlined
def _turned(z: Complex, phasor: complex) -> Complex:
    return mul_add(z, pair(phasor.real, phasor.imag), pair(0.0, 0.0))


@inlined
def _crossing(sent: Real, mean: Real) -> Real:
    return gaussian_tail(where(sent > 0.0, mean, -mean))


@routine
def _crossings(a: Real, b: Real, quadrature: np.ndarray) -> tuple[Real, Real]:
    """For lines at the distances a and b: the summed chances to cross each, and that of both."""
    a, b = clip(a, splat(FAR)), clip(b, splat(FAR))
    p, q = gaussian_tail(a), gaussian_tail(b)
    both = p * q
    for i in range(len(quadrature)):
        exponent = (a * a + b * b - 2.0 * quadrature[i, 0] * a * b) * quadrature[i, 1]
        both += quadrature[i, 2] * decay(exponent)
    return p + q, both


@routine
def _last_of_four_bits(sent: Complex, mean: Complex) -> Real:
    """It has four lines, 45° apart, and is wrong in the two double wedges between them."""
    own = mul_add(conj(sent), mean, pair(0.0, 0.0))
    power = sent
    for _ in range(3):
        power = mul_add(power, power, pair(0.0, 0.0))
    # The nearest line is anticlockwise of every second symbol, where s⁸ = 1; mirror the others.
    across = _turned(where(re(power) > 0.0, conj(own), own), _HALF_SECTOR_16)
    total = splat(0.0)
    for _ in range(2):
        further = _turned(across, _EIGHTH_TURN)
        each, both = _crossings(im(across), im(further), _EIGHTH_TURN_APART)
        total += each - 2.0 * both
        across = _turned(further, _EIGHTH_TURN)
    return total


@routine
def psk_bit_errors(sent: Complex, mean: Complex, phases: int) -> Real:
    half_sector = _HALF_SECTOR_8 if phases == 8 else _HALF_SECTOR_16
    s, z = _turned(sent, half_sector), _turned(mean, half_sector)
    # Now two bits are the signs of the parts, and one is the product of the signs on the diagonals.
    total = _crossing(re(s), re(z)) + _crossing(im(s), im(z))
    s, z = _turned(s, _EIGHTH_TURN), _turned(z, _EIGHTH_TURN)
    p, q = _crossing(re(s), re(z)), _crossing(im(s), im(z))
    total += p * (1.0 - q) + q * (1.0 - p)
    return total if phases == 8 else total + _last_of_four_bits(sent, mean)


@routine
def psk_symbol_error(sent: Complex, mean: Complex, phases: int) -> Real:
    """The chance of crossing either edge of the symbol's sector."""
    half_sector = _HALF_SECTOR_8 if phases == 8 else _HALF_SECTOR_16
    own = mul_add(conj(sent), mean, pair(0.0, 0.0))
    left, right = im(_turned(conj(own), half_sector)), im(_turned(own, half_sector))
    if phases == 8:
        each, both = _crossings(left, right, _EDGES_8)
    else:
        each, both = _crossings(left, right, _EDGES_16)
    return each - both
