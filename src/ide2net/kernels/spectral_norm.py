"""‖H‖₂², by power iteration on HHᴴ. `precoders/core/algebra.py` has the torch form."""

import math

from ide2net.kernels.simd.jit import routine
from ide2net.kernels.simd.lanes import Real, Row, maximum, pair, splat, sqrt
from ide2net.kernels.simd.products import Matrix, apply_square, gram
from ide2net.kernels.simd.rows import TINY, inner

# Convergence is slow only towards an eigenvalue that is nearly as large, which does little harm.
STEPS = 16


@routine
def squared_norm(H: Matrix, power: Real, A: Row, v: Row, w: Row, column: Row) -> Real:
    """In units of H's mean `power`. The rows are scratch of K², K, K and TILE values."""
    K = H.K
    gram(H, A, column)
    for k in range(K):
        v[k] = pair(math.cos(k * k), math.sin(k * k))  # unlike ones, a chirp fits no symmetry
    length, unit = splat(K**0.5), 1.0 / power
    for _ in range(STEPS):
        for k in range(K):
            w[k] = unit / maximum(length, TINY) * v[k]
        apply_square(A, w, v, K)
        length = sqrt(inner(v, v, K))
    return length
