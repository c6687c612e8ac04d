"""IDE2-Net+. of_channel: β. scalars: γ, α, λ, κ, ν, c and ω, each by layer."""

from ide2net.kernels.groups import Batch, deliver, fetch, open_group
from ide2net.kernels.jit import inlined, kernel
from ide2net.kernels.lanes import Real, as_real, maximum, splat, where
from ide2net.kernels.products import TILE, accumulate, column_weights, correlate
from ide2net.kernels.projection import Points, project, shape_of, soften
from ide2net.kernels.rows import TINY, Arena, clear, complex_row, inner, real_row

SCALARS = 7
OUTER = 0.95  # a coordinate above this share of the largest one is on the constellation's rim


@inlined
def _lenient(miss: Real, sent: Real, rim: Real, omega: Real) -> Real:
    return where((abs(sent) >= rim) & (miss * sent < 0.0), omega * miss, miss)


@kernel
def ide2_plus(batch: Batch, scratch: Arena, first: int, last: int, alphabet: Points) -> None:
    group, shape = open_group(batch, scratch), shape_of(alphabet)
    H, s, K, N, T = group.H, group.s, group.H.K, group.H.N, batch.scalars.shape[1] // SCALARS
    x_d, weights = complex_row(scratch, N), real_row(scratch, N)
    z, e, g = complex_row(scratch, K), complex_row(scratch, K), complex_row(scratch, TILE)
    s_parts, z_parts, e_parts = as_real(s), as_real(z), as_real(e)
    for index in range(first, last):
        if fetch(batch, group, index):
            column_weights(H, weights)
        q, energy, rim = 1.0 / group.of_channel[0], maximum(inner(s, s, K), TINY), splat(0.0)
        for i in range(2 * K):
            rim = maximum(OUTER * abs(s_parts[i]), rim)
        clear(x_d, N)
        clear(z, K)
        clear(e, K)
        for t in range(T):
            layer = group.scalars + t
            gamma, alpha, sharpness, kappa = layer[0], layer[T], layer[2 * T], layer[3 * T]
            nu, c, omega = layer[4 * T], layer[5 * T], layer[6 * T]
            q = c * q if t == 0 else q + nu * (c * inner(s, z, K) / energy - q)
            for i in range(2 * K):
                miss = q * s_parts[i] - z_parts[i] + kappa * e_parts[i]
                e_parts[i] = _lenient(miss, s_parts[i], rim, omega)
            clear(z, K)
            for tile in range(0, N, TILE):
                correlate(H, tile, e, g)
                for j in range(TILE):
                    n = tile + j
                    soft = soften(x_d[n] + gamma * weights[n] * g[j], sharpness, shape)
                    x_d[n] = alpha * x_d[n] + (1.0 - alpha) * soft
                if t < T - 1:
                    accumulate(H, tile, x_d + tile, z, K)
        for n in range(N):
            x_d[n] = project(x_d[n], shape)
        deliver(batch, group, x_d)
