"""Bit and symbol error probabilities in Gaussian noise, in closed form."""

from typing import NamedTuple

import numpy as np

from ide2net.kernels.psk_errors import psk_bit_errors, psk_symbol_error
from ide2net.kernels.simd.functions import gaussian_tail
from ide2net.kernels.simd.jit import inlined, kernel, routine
from ide2net.kernels.simd.lanes import LANES, Real, Row, as_real, maximum, splat, where
from ide2net.kernels.simd.rows import (
    TINY,
    Arena,
    arena,
    complex_row,
    gather_all,
    real_row,
    scatter,
    table,
)


class Regions(NamedTuple):
    """Where each symbol is decided: on the same levels in each real dimension, or in sectors."""

    spacing: float
    dimensions: int  # 1 for BPSK, else 2
    flips: np.ndarray  # [level, threshold]: the bit errors gained (±1) by crossing the threshold
    phases: int = 0  # the sectors of 8- or 16-PSK, which have a single level and no threshold


@inlined
def threshold(regions: Regions, j: int) -> float:
    return regions.spacing * (j + 1 - len(regions.flips) / 2)


@routine
def weigh_thresholds(regions: Regions, sent: Row, count: int, weights: Row) -> None:
    """Look up `flips` for each of the `count` real coordinates that were sent."""
    levels = len(regions.flips)
    for i in range(count):
        for j in range(levels - 1):
            weight = splat(regions.flips[0, j])
            for level in range(1, levels):
                above = sent[i] > threshold(regions, level - 1)
                weight = where(above, regions.flips[level, j], weight)
            weights[i * (levels - 1) + j] = weight


@inlined
def coordinate_errors(
    sent: Real, mean: Real, precision: Real, weights: Row, spacing: float, levels: int
) -> tuple[Real, Real]:
    """Expected bit errors, and the chance of a wrong level, if N(mean, precision⁻²) arrives."""
    bits = wrong = splat(0.0)
    for j in range(levels - 1):
        edge = splat(spacing * (j + 1 - levels / 2))
        crossing = gaussian_tail(where(edge > sent, edge - mean, mean - edge) * precision)
        bits += weights[j] * crossing
        wrong += where(abs(edge - sent) < spacing, crossing, 0.0)
    return bits, wrong


@kernel
def _expected_errors(
    s: np.ndarray,
    z: np.ndarray,
    beta: np.ndarray,
    deviation: np.ndarray,
    regions: Regions,
    scratch: Arena,
    out: np.ndarray,
) -> None:
    K, points, levels = s.shape[1] // 2, len(deviation), len(regions.flips)
    gains = beta.shape[1] // points
    symbol, signal = complex_row(scratch, K), complex_row(scratch, K)
    sent, received = as_real(symbol), as_real(signal)
    factors, weights = real_row(scratch, points * gains), real_row(scratch, 2 * K * levels)
    totals, tile = real_row(scratch, 2 * points), real_row(scratch, np.intp(LANES))
    picks = np.empty(LANES, np.intp)
    for first in range(0, len(s), LANES):
        for lane in range(LANES):
            picks[lane] = min(first + lane, len(s) - 1)
        gather_all(s, picks, sent, tile)
        gather_all(z, picks, received, tile)
        gather_all(beta, picks, factors, tile)
        weigh_thresholds(regions, sent, 2 * K, weights)
        for point in range(points):
            bits = symbols = splat(0.0)
            for k in range(K):
                factor = factors[point * gains + k % gains]
                precision = 1.0 / maximum(abs(factor) * deviation[point], TINY)
                if regions.phases:
                    scaled = precision * (factor * signal[k])
                    bits += psk_bit_errors(symbol[k], scaled, regions.phases)
                    symbols += psk_symbol_error(symbol[k], scaled, regions.phases)
                    continue
                either = splat(0.0)
                for i in range(2 * k, 2 * k + regions.dimensions):
                    mean, own = factor * received[i], weights + i * (levels - 1)
                    errors, wrong = coordinate_errors(
                        sent[i], mean, precision, own, regions.spacing, levels
                    )
                    bits += errors
                    either += wrong - either * wrong
                symbols += either
            totals[2 * point], totals[2 * point + 1] = bits, symbols
        scatter(totals, out, picks, tile)


def expected_errors(
    s: np.ndarray, z: np.ndarray, beta: np.ndarray, noise_var: np.ndarray, regions: Regions
) -> np.ndarray:
    """Expected wrong bits and symbols in each vector when users decide on β·(z + n).

    s, z [M, K]; beta [M, S, 1 or K]; noise_var [S] → [M, S, 2].
    """
    (M, K), S = s.shape, len(noise_var)
    out = np.empty((M, S, 2), np.float32)
    scratch = arena(2 * K * (len(regions.flips) + 2) + S * (K + 2) + LANES)
    deviation = np.sqrt(np.asarray(noise_var, np.float64) / 2)
    _expected_errors(table(s), table(z), table(beta), deviation, regions, scratch, table(out))
    return out
