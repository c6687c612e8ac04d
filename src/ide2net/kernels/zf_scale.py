"""β_ZF = √tr((HHᴴ)⁻¹) for many channels."""

import numpy as np

from ide2net.kernels.groups import Batch, Problems, fetch, open_group, run
from ide2net.kernels.jit import kernel
from ide2net.kernels.lanes import as_real, maximum, pair, re, splat, where
from ide2net.kernels.products import TILE, gram, invert
from ide2net.kernels.rows import Arena, complex_row, real_row, scatter

# Directions weaker than this, relative to the strongest eigenvalue of HHᴴ, count as absent.
RANK_TOLERANCE = 1e-12
# Single precision keeps four digits while no user's noise is amplified more than this.
_SAFE_AMPLIFICATION = 200.0


@kernel
def _trace_of_inverse(batch: Batch, scratch: Arena, first: int, last: int) -> None:
    group, K = open_group(batch, scratch), batch.K
    A, energy = complex_row(scratch, K * K), real_row(scratch, K)
    result = complex_row(scratch, TILE)
    for index in range(first, last):
        fetch(batch, group, index)
        gram(group.H, A, result)
        for k in range(K):
            energy[k] = re(A[k * K + k])
        invert(A, K)
        trace = worst = splat(0.0)
        for k in range(K):
            trace += re(A[k * K + k])
            amplification = energy[k] * re(A[k * K + k])
            worst = maximum(where(amplification > 0.5, amplification, np.inf), worst)
        result[0] = pair(trace, worst)
        scatter(as_real(result), batch.x, group.picks[3], group.tile)


def zf_scale(H: np.ndarray) -> np.ndarray:
    """H [C, K, N] → β_ZF [C]. A singular channel gets the value of its pseudo-inverse."""
    C, K, _ = H.shape
    problems = Problems(np.zeros((C, 1, K), np.complex64), H, np.zeros((C, 1), np.float32))
    result = run(_trace_of_inverse, problems, width=1)[0].reshape(C)
    trace = result.real.copy()
    doubtful = ~(result.imag < _SAFE_AMPLIFICATION)
    if doubtful.any():
        exact = H[doubtful].astype(np.complex128)
        values = np.linalg.eigvalsh(exact @ exact.conj().swapaxes(1, 2))
        present = values > RANK_TOLERANCE * values[:, -1:]
        trace[doubtful] = (1 / np.where(present, values, np.inf)).sum(1)
    return np.sqrt(trace)
