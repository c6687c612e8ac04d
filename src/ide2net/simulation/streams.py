"""What the DACs put out over time: OFDM symbols with their prefixes, and the seams between them.

A prefix starts with a jump from the last symbol, which spreads power over the adjacent channels.
So the first samples of each prefix, its seam, fade from one symbol to the next, as in the windowed
overlap of a real base station. Coarse DACs cannot follow such a fade, and rounding it would add
white noise. For them, a search finds the levels that leak least.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ide2net.kernels.beam_search import beam_search
from ide2net.kernels.simd.threads import share_range
from ide2net.link.alphabets import Alphabet
from ide2net.link.carriers import Carrier
from ide2net.link.frontends.filtered import Filtered
from ide2net.link.pieces import pieces
from ide2net.precoders.core.projection import Projection
from ide2net.simulation.system import System

_BEAM_WIDTH = 4
# The search also weighs how far it strays from the fade: in what is radiated, and in all of it.
_RADIATED_WEIGHT = 1e-2
_FLAT_WEIGHT = 1e-3


class _Cost(NamedTuple):
    """The cost dᵀRd + 2·gᵀd of changing the L real samples of a seam by d, where R = AᵀA."""

    weights: Tensor  # of each line of the stream, whose product with them gives g
    factor: Tensor  # A, [L, L] and lower triangular
    inverse: Tensor  # of A


def stream_of(x: Tensor, system: System, quantised: bool) -> Tensor:
    """Return the samples [C, N, V·period] that the DACs convert. The first symbol follows the last.

    A single symbol would follow itself, which hides its seam, so a measurement needs two or more.
    A symbol on a smaller training grid is repeated until it is as long as one on the full grid.
    The samples have the scale of an alphabet for one antenna, and no gradient.

    Args:
        x: the samples [C, V, F, N] of V symbols, for all of the system's antennas or for some.
        system: its front end has a filter.
        quantised: whether x is on the alphabet, so that the seams must be too.
    """
    assert system.waveform.carrier
    C, V, _, N = x.shape
    stream = x.new_empty(C, N, V * system.waveform.carrier.period)
    for antennas in pieces(N, stream.numel()):
        stream[:, antennas] = _joined(x[..., antennas], system, quantised)
    return stream


def _joined(x: Tensor, system: System, quantised: bool) -> Tensor:
    """Do the work of `stream_of` for a few antennas."""
    frontend = system.frontend
    carrier = system.waveform.carrier
    assert isinstance(frontend, Filtered) and carrier
    at_unit_power = x.detach() * (system.N**0.5 / system.waveform.amplitude)
    by_antenna = at_unit_power.permute(0, 3, 1, 2)
    F = by_antenna.shape[-1]
    times = np.arange(carrier.period) - carrier.prefix
    symbols = by_antenna[..., times % F]  # [C, N, V, period]
    L = frontend.seam_samples(carrier)
    if L == 0:
        return symbols.flatten(2)

    last_symbol_continued = by_antenna[..., (times[:L] + carrier.period) % F].roll(1, dims=2)
    rising = torch.sin(torch.pi / 2 * (torch.arange(L) + 0.5) / L) ** 2
    symbols[..., :L] = rising * symbols[..., :L] + (1 - rising) * last_symbol_continued
    if quantised:
        symbols[..., :L] = _on_alphabet(symbols, L, frontend, carrier, system.alphabet)
    return symbols.flatten(2)


def _on_alphabet(
    symbols: Tensor, L: int, frontend: Filtered, carrier: Carrier, alphabet: Alphabet
) -> Tensor:
    """Return points [C, N, V, L] for the seams of symbols [C, N, V, period] that start faded."""
    fades = symbols[..., :L]
    if not alphabet.levels:  # phases and other points have no levels to search among
        return Projection(alphabet)(fades[..., None])[..., 0]

    stream = symbols.flatten(2)
    cost = _cost(frontend, carrier, stream.shape[-1], L)
    gradient = torch.fft.ifft(cost.weights * torch.fft.fft(stream))
    gradient = gradient.reshape(symbols.shape)[..., :L]

    # The weights are symmetric, so the real and the imaginary parts are separate problems.
    # Completing the square turns the cost into ‖A·(seam − fade) + A⁻ᵀg‖².
    step = alphabet.step(1)
    lowest_level = -step * (alphabet.levels - 1) / 2
    fades_in_steps = (_parts(fades) - lowest_level) / step
    wanted = fades_in_steps @ cost.factor.T - _parts(gradient) / step @ cost.inverse
    numbers = _searched(cost.factor, wanted.reshape(-1, L), alphabet.levels)
    real, imaginary = lowest_level + step * numbers.reshape(wanted.shape)
    return torch.complex(real, imaginary).to(symbols)


def _parts(values: Tensor) -> Tensor:
    """Return the real and the imaginary parts, [2, ...], in single precision."""
    return torch.stack([values.real, values.imag]).float()


def _searched(factor: Tensor, wanted: Tensor, levels: int) -> Tensor:
    """Run the beam search on the problems [problems, L], and return the numbers of the levels."""
    columns = factor.T.contiguous().numpy()
    problems = wanted.contiguous().numpy()
    best = np.empty_like(problems)

    def run(first: int, last: int) -> None:
        beam_search(columns, problems[first:last], levels, _BEAM_WIDTH, best[first:last])

    share_range(run, len(problems), least=16)
    return torch.from_numpy(best)


@lru_cache(maxsize=8)
def _cost(frontend: Filtered, carrier: Carrier, length: int, L: int) -> _Cost:
    """Return the cost for seams of L samples in a stream of this length."""
    shares = frontend.shares(carrier, length)
    leaking = shares.in_adjacent_channels / shares.in_adjacent_channels.max()
    straying = _RADIATED_WEIGHT * shares.radiated + _FLAT_WEIGHT
    correlation = np.fft.ifft(leaking + straying).real
    lags = np.abs(np.arange(L) - np.arange(L)[:, None])
    # Cholesky's factor has R = BBᵀ. R is the same when time is reversed, which gives A.
    factor = np.linalg.cholesky(correlation[lags]).T[::-1, ::-1].copy()
    matrices = (leaking, factor, np.linalg.inv(factor))
    return _Cost(*(torch.from_numpy(matrix).float() for matrix in matrices))
