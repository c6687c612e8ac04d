"""The semidefinite relaxation, solved in low rank by exact updates of one row at a time.

X = VVᵀ, where V has the rows c·uⱼ with ‖uⱼ‖ = 1, and last the first unit vector. Antenna n's real
and imaginary rows are kept as one complex row: their columns of H are orthogonal in the real
model, so both can be updated at once. H has unit mean power. x holds U [N, rank] on entry and
c·U on return.
"""

from ide2net.kernels.simd.groups import Batch, fetch, open_group
from ide2net.kernels.simd.jit import inlined, kernel
from ide2net.kernels.simd.lanes import (
    Complex,
    any_lane,
    as_real,
    conj,
    im,
    maximum,
    mul_add,
    pair,
    re,
    splat,
    sqrt,
    where,
)
from ide2net.kernels.simd.products import column_weights, entry
from ide2net.kernels.simd.rows import (
    TINY,
    Arena,
    clear,
    complex_row,
    gather_all,
    inner,
    real_row,
    scatter,
)

_CHECK_EVERY = 20  # sweeps


@inlined
def _by_parts(x: Complex, y: Complex) -> Complex:
    return pair(re(x) * re(y), im(x) * im(y))


@inlined
def _inverse_roots(z: Complex) -> Complex:
    return pair(1.0 / sqrt(maximum(re(z), TINY)), 1.0 / sqrt(maximum(im(z), TINY)))


@kernel
def sdr(
    batch: Batch,
    scratch: Arena,
    first: int,
    last: int,
    max_sweeps: int,
    tolerance: float,
    momentum: float,
) -> None:
    group = open_group(batch, scratch)
    H, s, K, N = group.H, group.s, batch.K, batch.N
    rank = batch.x.shape[1] // (2 * N)
    U, R = complex_row(scratch, N * rank), complex_row(scratch, rank * K)
    weights, target = real_row(scratch, H.N), complex_row(scratch, rank)
    for index in range(first, last):
        fetch(batch, group, index)
        column_weights(H, weights)
        gather_all(batch.x, group.picks[3], as_real(U), group.tile)
        noise, energy = 2 * N * K * group.noise_var[0], inner(s, s, K)
        c, previous, running = splat(0.0), splat(1e30), splat(1.0)
        for sweep in range(max_sweeps + 1):
            # R = HU, column by column. Summing it afresh keeps rounding errors from piling up.
            if sweep % _CHECK_EVERY == 0:
                clear(R, rank * K)
                for n in range(N):
                    for r in range(rank):
                        for k in range(K):
                            R[r * K + k] = mul_add(entry(H, k, n), U[n * rank + r], R[r * K + k])
            fit = inner(s, R, K) / maximum(inner(R, R, rank * K) + noise, TINY)
            # A random start may point away from s; any positive c turns it round.
            c = where(running > 0.0, maximum(abs(fit), 1e-3 * sqrt(energy / (K * N * N))), c)
            c = maximum(c, 1e-12)
            for k in range(K):
                R[k] -= s[k] / c
            if sweep % _CHECK_EVERY == 0:
                value = c * c * (inner(R, R, rank * K) + noise)
                running = where(
                    abs(previous - value) > tolerance * value + 1e-9 * energy, running, 0.0
                )
                previous = value
            if sweep == max_sweeps or not any_lane(running > 0.0):
                break
            for n in range(N):
                u, norm = U + n * rank, pair(0.0, 0.0)
                for r in range(rank):
                    slope = pair(0.0, 0.0)
                    for k in range(K):
                        slope = mul_add(conj(entry(H, k, n)), R[r * K + k], slope)
                    target[r] = u[r] - weights[n] * slope
                    norm += _by_parts(target[r], target[r])
                # Overshooting the exact update, as in over-relaxation, saves most of the sweeps.
                scale, norm = (1.0 + momentum) * _inverse_roots(norm), pair(0.0, 0.0)
                for r in range(rank):
                    target[r] = _by_parts(scale, target[r]) - momentum * u[r]
                    norm += _by_parts(target[r], target[r])
                scale = _inverse_roots(norm)
                for r in range(rank):
                    updated = where(running > 0.0, _by_parts(scale, target[r]), u[r])
                    change, u[r] = updated - u[r], updated
                    for k in range(K):
                        R[r * K + k] = mul_add(entry(H, k, n), change, R[r * K + k])
            for k in range(K):
                R[k] += s[k] / c
        for i in range(N * rank):
            U[i] = c * U[i]
        scatter(as_real(U), batch.x, group.picks[3], group.tile)
