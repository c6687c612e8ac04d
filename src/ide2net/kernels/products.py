"""Products with H, a few antennas at a time, so that a layer reads H from memory only once."""

from typing import NamedTuple

from ide2net.kernels.jit import inlined, routine
from ide2net.kernels.lanes import (
    Complex,
    Row,
    broadcast,
    conj,
    dot,
    maximum,
    mul_add,
    pair,
    re,
    splat,
    where,
)
from ide2net.kernels.rows import TINY, clear

# Antennas in one step: four complex sums keep two multiply-add units busy. It is also the size of
# IDE2-Net+'s groups, so stored weights depend on it.
TILE = 4


class Matrix(NamedTuple):
    """H, antenna by antenna: one channel in each lane, or one channel `shared` by all lanes."""

    entries: Row
    shared: bool
    K: int
    N: int  # rounded up to a multiple of TILE, with columns of zeros


@inlined
def entry(H: Matrix, k: int, n: int) -> Complex:
    if H.shared:
        return broadcast(H.entries, n * H.K + k)
    return H.entries[n * H.K + k]


@inlined
def correlate(H: Matrix, n: int, e: Row, g: Row) -> None:
    """g[j] = (Hᴴe)[n + j] for the TILE antennas from n."""
    g0 = g1 = g2 = g3 = pair(0.0, 0.0)
    for k in range(H.K):
        ek = e[k]
        g0 = mul_add(conj(entry(H, k, n)), ek, g0)
        g1 = mul_add(conj(entry(H, k, n + 1)), ek, g1)
        g2 = mul_add(conj(entry(H, k, n + 2)), ek, g2)
        g3 = mul_add(conj(entry(H, k, n + 3)), ek, g3)
    g[0], g[1], g[2], g[3] = g0, g1, g2, g3


@inlined
def accumulate(H: Matrix, n: int, x: Row, z: Row, users: int) -> None:
    """z += H[:users, n:n + TILE]·x[:TILE]."""
    x0, x1, x2, x3 = x[0], x[1], x[2], x[3]
    for k in range(users):
        total = mul_add(entry(H, k, n + 1), x1, mul_add(entry(H, k, n), x0, z[k]))
        z[k] = mul_add(entry(H, k, n + 3), x3, mul_add(entry(H, k, n + 2), x2, total))


@routine
def multiply(H: Matrix, x: Row, z: Row) -> None:
    """z = Hx."""
    clear(z, H.K)
    for n in range(0, H.N, TILE):
        accumulate(H, n, x + n, z, H.K)


@routine
def multiply_adjoint(H: Matrix, e: Row, x: Row) -> None:
    """x = Hᴴe."""
    for n in range(0, H.N, TILE):
        correlate(H, n, e, x + n)


@routine
def column_weights(H: Matrix, weights: Row) -> None:
    """1/diag(HᴴH), and 0 for an antenna that reaches nobody."""
    for n in range(H.N):
        energy = splat(0.0)
        for k in range(H.K):
            energy += dot(entry(H, k, n), entry(H, k, n))
        weights[n] = where(energy > TINY, 1.0 / energy, 0.0)


@routine
def gram(H: Matrix, A: Row, column: Row) -> None:
    """A[j·K + i] = (HHᴴ)[i, j]. `column` is scratch of TILE values."""
    K = H.K
    clear(A, K * K)
    for n in range(0, H.N, TILE):
        for j in range(K):
            for i in range(TILE):
                column[i] = conj(entry(H, j, n + i))
            accumulate(H, n, column, A + j * K, j + 1)
    for j in range(K):
        for i in range(j):
            A[i * K + j] = conj(A[j * K + i])


@routine
def invert(A: Row, K: int) -> None:
    """Gauss-Jordan in place. A is positive definite, so no pivoting is needed."""
    zero = pair(0.0, 0.0)
    for p in range(K):
        pivot = A + p * K
        scale = 1.0 / maximum(re(pivot[p]), TINY)
        pivot[p] = pair(1.0, 0.0)
        for i in range(K):
            pivot[i] = scale * pivot[i]
        for j in range(K):
            if j != p:
                other = A + j * K
                factor, other[p] = -other[p], zero
                for i in range(K):
                    other[i] = mul_add(factor, pivot[i], other[i])


@routine
def apply_square(A: Row, v: Row, result: Row, K: int) -> None:
    """result = Av, for A stored as `gram` stores it."""
    clear(result, K)
    for j in range(K):
        vj = v[j]
        for i in range(K):
            result[i] = mul_add(A[j * K + i], vj, result[i])
