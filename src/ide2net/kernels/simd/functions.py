"""Elementary functions on lanes, to single precision. Libm's would run one lane at a time."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ide2net.kernels.simd.jit import inlined
from ide2net.kernels.simd.lanes import (
    Complex,
    Real,
    exponent,
    floor,
    minimum,
    mul_add,
    pair,
    power_of_two,
    splat,
    where,
)

FAR = 12.0  # Q(12) = 2e-33; further out the tail counts as 0, which keeps denormals away
_LN2 = math.log(2)


def _fit(function: Callable[[float], float], low: float, high: float, degree: int) -> np.ndarray:
    """Coefficients of the Chebyshev interpolant, highest power first."""
    interpolant = Chebyshev.interpolate(np.vectorize(function), degree, [low, high])
    return interpolant.convert(kind=Polynomial).coef[::-1].astype(np.float32)


def _tail_without_exponential(t: float) -> float:
    x = 4 / t - 4
    return math.erfc(x / math.sqrt(2)) / 2 * math.exp(x * x / 2) / t


_EXP2 = _fit(lambda f: 2**f, 0, 1, 5)
_LOG = _fit(lambda f: math.log1p(f) / f, 0, 1, 8)
_TAIL = _fit(_tail_without_exponential, 4 / (4 + FAR), 1, 8)
_COS = _fit(lambda u: math.cos(math.sqrt(u)), 0, math.pi**2, 6)
_SIN = _fit(lambda u: math.sin(math.sqrt(u)) / math.sqrt(u), 0, math.pi**2, 6)


@inlined
def _polynomial(coefficients: np.ndarray, x: Real) -> Real:
    total = splat(coefficients[0])
    for i in range(1, len(coefficients)):
        total = mul_add(total, x, coefficients[i])
    return total


@inlined
def log(x: Real) -> Real:
    power = exponent(x)
    fraction = x * power_of_two(-power) - 1.0
    return mul_add(power, _LN2, fraction * _polynomial(_LOG, fraction))


@inlined
def decay(x: Real) -> Real:
    """exp(−x) for x ≥ 0, and 0 where Q would be 0 too."""
    power = minimum(x, FAR * FAR / 2) * (-1 / _LN2)
    whole = floor(power)
    return where(x < FAR * FAR / 2, _polynomial(_EXP2, power - whole) * power_of_two(whole), 0.0)


@inlined
def unit_phasor(angle: Real) -> Complex:
    """exp(j·angle) for |angle| ≤ π."""
    return pair(_polynomial(_COS, angle * angle), angle * _polynomial(_SIN, angle * angle))


@inlined
def gaussian_tail(x: Real) -> Real:
    """Q(x) = P(n > x) for a standard normal n."""
    size = minimum(abs(x), FAR)
    power = size * size * (-0.5 / _LN2)
    whole, t = floor(power), 4.0 / (4.0 + size)
    tail = t * _polynomial(_TAIL, t) * _polynomial(_EXP2, power - whole) * power_of_two(whole)
    tail = where(size < FAR, tail, 0.0)
    return where(x < 0.0, 1.0 - tail, tail)
