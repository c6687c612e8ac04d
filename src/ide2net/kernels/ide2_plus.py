"""IDE2-Net+. of_channel: β_ZF. scalars: γ, λ, κ, ν, c and ω, each by layer."""

from ide2net.kernels.simd.groups import Batch, deliver, fetch, open_group
from ide2net.kernels.simd.jit import inlined, kernel
from ide2net.kernels.simd.lanes import (
    Complex,
    Real,
    Row,
    as_real,
    maximum,
    minimum,
    mul_add,
    splat,
    sqrt,
    where,
)
from ide2net.kernels.simd.products import (
    PAIRS,
    TILE,
    accumulate,
    accumulate_and_correlate,
    column_weights,
    correlate,
    mean_power,
    tile_overlaps,
)
from ide2net.kernels.simd.projection import Points, Shape, project, shape_of, soften
from ide2net.kernels.simd.rows import TINY, Arena, clear, complex_row, inner, real_row
from ide2net.kernels.zf_scale import report_beta_zf

SCALARS = 6
BETA_CAP = 1.5  # on the starting β, over the typical β_ZF of independent entries
OUTER = 0.95  # a coordinate above this share of the largest one is on the constellation's rim


@inlined
def _lenient(miss: Real, sent: Real, rim: Real, omega: Real) -> Real:
    return where((abs(sent) >= rim) & (miss * sent < 0.0), omega * miss, miss)


@inlined
def _move(x: Row, step: Real, g: Complex, sharpness: Real, shape: Shape) -> Complex:
    """Move the antenna x[0] along g. Returns its old value less its new one."""
    before = x[0]
    x[0] = soften(before + step * g, sharpness, shape)
    return before - x[0]


@inlined
def _move_tile(
    x: Row, g: Row, weights: Row, overlaps: Row, gamma: Real, sharpness: Real, shape: Shape
) -> None:
    """g holds Hᴴe from before the tile moved, and receives what `_move` returns.

    The overlaps add what each move does to the later antennas' g, so e need not be touched.
    """
    d0 = _move(x, gamma * weights[0], g[0], sharpness, shape)
    g1 = mul_add(overlaps[0], d0, g[1])
    d1 = _move(x + 1, gamma * weights[1], g1, sharpness, shape)
    g2 = mul_add(overlaps[2], d1, mul_add(overlaps[1], d0, g[2]))
    d2 = _move(x + 2, gamma * weights[2], g2, sharpness, shape)
    g3 = mul_add(overlaps[5], d2, mul_add(overlaps[4], d1, mul_add(overlaps[3], d0, g[3])))
    d3 = _move(x + 3, gamma * weights[3], g3, sharpness, shape)
    g[0], g[1], g[2], g[3] = d0, d1, d2, d3


@kernel
def ide2_plus(
    batch: Batch,
    scratch: Arena,
    first: int,
    last: int,
    alphabet: Points,
    bussgang_gain: float,
    in_turn: bool,
    mmse: bool,
    find_beta_zf: bool,
) -> None:
    group, shape = open_group(batch, scratch), shape_of(alphabet)
    H, s, K, N, T = group.H, group.s, group.H.K, group.H.N, batch.scalars.shape[1] // SCALARS
    x, weights = complex_row(scratch, N), real_row(scratch, N)
    overlaps = complex_row(scratch, N // TILE * PAIRS)  # left at 0, a tile moves as one
    z, e, g = complex_row(scratch, K), complex_row(scratch, K), complex_row(scratch, TILE)
    s_parts, z_parts, e_parts = as_real(s), as_real(z), as_real(e)
    A, energies, beta = complex_row(scratch, K * K), real_row(scratch, K), splat(1.0)
    for index in range(first, last):
        if fetch(batch, group, index):
            column_weights(H, weights)
            if in_turn:
                tile_overlaps(H, overlaps)
            if find_beta_zf:
                report_beta_zf(batch, group, A, energies, g)
            beta = group.of_channel[0]
            if mmse:
                typical = sqrt(K / (mean_power(H, batch.N) * (batch.N - K + 1)))
                beta = minimum(beta, BETA_CAP * typical)
        q, energy, rim = 1.0 / (beta / bussgang_gain), maximum(inner(s, s, K), TINY), splat(0.0)
        for i in range(2 * K):
            rim = maximum(OUTER * abs(s_parts[i]), rim)
        clear(x, N)
        clear(z, K)
        clear(e, K)
        for t in range(T):
            layer = group.scalars + t
            gamma, sharpness, kappa = layer[0], layer[T], layer[2 * T]
            nu, c, omega = layer[3 * T], layer[4 * T], layer[5 * T]
            if mmse and t > 0:
                c = c * (1.0 + K * group.noise_var[0] / maximum(inner(z, z, K), TINY))
            q = c * q if t == 0 else q + nu * (c * inner(s, z, K) / energy - q)
            for i in range(2 * K):
                miss = q * s_parts[i] - z_parts[i] + kappa * e_parts[i]
                e_parts[i] = _lenient(miss, s_parts[i], rim, omega)
                z_parts[i] += e_parts[i]  # z + e stays the same while the antennas move
            correlate(H, 0, e, g)
            for tile in range(0, N, TILE):
                own = overlaps + tile // TILE * PAIRS
                _move_tile(x + tile, g, weights + tile, own, gamma, sharpness, shape)
                if tile + TILE < N:
                    accumulate_and_correlate(H, tile, g, e)
                else:
                    accumulate(H, tile, g, e, K)
            for k in range(K):
                z[k] -= e[k]
        for n in range(N):
            x[n] = project(x[n], shape)
        deliver(batch, group, x)
