"""IDE2-Net+. of_channel: β. scalars: γ, λ, κ, ν, c and ω, each by layer."""

from ide2net.kernels.groups import Batch, deliver, fetch, open_group
from ide2net.kernels.jit import inlined, kernel
from ide2net.kernels.lanes import Real, as_real, maximum, splat, where
from ide2net.kernels.products import TILE, accumulate, column_weights, correlate
from ide2net.kernels.projection import Points, project, shape_of, soften
from ide2net.kernels.rows import TINY, Arena, clear, complex_row, inner, real_row

SCALARS = 6
OUTER = 0.95  # a coordinate above this share of the largest one is on the constellation's rim


@inlined
def _lenient(miss: Real, sent: Real, rim: Real, omega: Real) -> Real:
    return where((abs(sent) >= rim) & (miss * sent < 0.0), omega * miss, miss)


@kernel
def ide2_plus(batch: Batch, scratch: Arena, first: int, last: int, alphabet: Points) -> None:
    group, shape = open_group(batch, scratch), shape_of(alphabet)
    H, s, K, N, T = group.H, group.s, group.H.K, group.H.N, batch.scalars.shape[1] // SCALARS
    x, weights = complex_row(scratch, N), real_row(scratch, N)
    z, e, g = complex_row(scratch, K), complex_row(scratch, K), complex_row(scratch, TILE)
    s_parts, z_parts, e_parts = as_real(s), as_real(z), as_real(e)
    for index in range(first, last):
        if fetch(batch, group, index):
            column_weights(H, weights)
        q, energy, rim = 1.0 / group.of_channel[0], maximum(inner(s, s, K), TINY), splat(0.0)
        for i in range(2 * K):
            rim = maximum(OUTER * abs(s_parts[i]), rim)
        clear(x, N)
        clear(z, K)
        clear(e, K)
        for t in range(T):
            layer = group.scalars + t
            gamma, sharpness, kappa = layer[0], layer[T], layer[2 * T]
            nu, c, omega = layer[3 * T], layer[4 * T], layer[5 * T]
            q = c * q if t == 0 else q + nu * (c * inner(s, z, K) / energy - q)
            for i in range(2 * K):
                miss = q * s_parts[i] - z_parts[i] + kappa * e_parts[i]
                e_parts[i] = _lenient(miss, s_parts[i], rim, omega)
                z_parts[i] += e_parts[i]  # z + e stays the same while the antennas move
            for tile in range(0, N, TILE):
                correlate(H, tile, e, g)
                for j in range(TILE):
                    n = tile + j
                    moved = soften(x[n] + gamma * weights[n] * g[j], sharpness, shape)
                    g[j], x[n] = x[n] - moved, moved
                accumulate(H, tile, g, e, K)
            for k in range(K):
                z[k] -= e[k]
        for n in range(N):
            x[n] = project(x[n], shape)
        deliver(batch, group, x)
