"""OFDM symbols of pilots, precoded so that they arrive at the gain of the data.

Coarse DACs send every OFDM symbol at full power, whatever its energy. So pilots with a quarter of
the data's energy would arrive at twice its gain, and a user who trusts them would decide wrongly.
"""

import warnings

import torch
from torch import Tensor

from ide2net.errors import MismatchWarning
from ide2net.link.waveforms import Ofdm
from ide2net.precoders.core.algebra import TINY, energy
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.refinement import search_samples
from ide2net.precoders.core.running import straight_through
from ide2net.precoders.core.shapes import to_numpy
from ide2net.precoders.linear import within_power

_SWEEPS = 8
_TOLERANCE = 0.05  # of the pilots' gain, as a mean over a batch and its streams


def stream_gains(s: Tensor, z: Tensor) -> Tensor:
    """Return the real gain [..., K] that brings each stream of s nearest to z, [..., values, K].

    A stream that is silent gets the gain of all streams together.
    """
    correlation = (s.conj() * z).real.sum(-2)
    stream_energy = energy(s).sum(-2)
    total_energy = stream_energy.sum(-1, keepdim=True).clamp(min=TINY)
    shared_gain = correlation.sum(-1, keepdim=True) / total_energy
    return torch.where(stream_energy > 0, correlation / stream_energy, shared_gain)


def precode_pilots(
    precoder: Precoder, pilots: Tensor, H: Tensor, noise_var: Tensor, gains: Tensor
) -> Tensor:
    """Return samples that bring each stream its pilots at the given gain.

    They start as the precoder's own, scaled to that gain. On an alphabet, the coordinate descent of
    `search_samples` then lowers ‖aim·pilots − Hx‖². Such a fit falls short of its aim, so after
    each sweep a stream's aim moves by what its gain still lacks.

    Args:
        precoder: one for OFDM.
        pilots: V OFDM symbols in each of B slots, [B, V, S, K].
        H: the channel of each, [B, V, S, K, N].
        noise_var: σ², [B, 1].
        gains: the gain of each stream's data, [B, K].

    Returns:
        The time samples [B, V, F, N].
    """
    grid = precoder.waveform
    assert isinstance(grid, Ofdm)
    B, V = pilots.shape[:2]
    with warnings.catch_warnings(action="ignore", category=MismatchWarning):  # pilots are no data
        x = precoder(pilots, H, noise_var).x

    # From here on, each OFDM symbol is a channel with one symbol on it.
    x = x.flatten(0, 1)[:, None]
    H = H.flatten(0, 1)
    wanted = (gains[:, None, None] * pilots).flatten(0, 1)[:, None]

    def reached_share(x: Tensor) -> Tensor:
        """Return each stream's gain over the one that is wanted, [B·V, 1, 1, K]."""
        return stream_gains(wanted, grid.apply_channel(H, x))[:, :, None]

    x = x / reached_share(x).mean(-1, keepdim=True).clamp(min=TINY)
    if precoder.quantised:
        x = grid.amplitude * within_power(precoder.project, x / grid.amplitude)
    if precoder.quantised and precoder.alphabet.unit_points:  # finer DACs are all but linear
        aim = torch.ones_like(reached_share(x))
        for _ in range(_SWEEPS):
            x = _sweep_towards(aim * wanted, x, H, precoder, grid)
            aim = aim + 1 - reached_share(x)

    _warn_if_missed(precoder, float(reached_share(x).mean()))
    return x[:, 0].unflatten(0, (B, V))


def _sweep_towards(target: Tensor, x: Tensor, H: Tensor, precoder: Precoder, grid: Ofdm) -> Tensor:
    """Return x [C, 1, F, N] after one sweep that lowers ‖target − Hx‖²."""
    z = grid.apply_channel(H, x)
    # The search aims at target/β*, and this is the σ² for which β* = 1. It may be negative.
    noise_var = ((target - z).conj() * z).real.mean((2, 3))
    start = to_numpy(x[:, :, None])
    solution = search_samples(
        start, to_numpy(target), to_numpy(H), to_numpy(noise_var), precoder.alphabet, grid, sweeps=1
    )
    return straight_through(precoder, x, solution.x[:, :, 0])


def _warn_if_missed(precoder: Precoder, share: float) -> None:
    if abs(share - 1) > _TOLERANCE:
        warnings.warn(
            f"With {precoder.name}, the pilots arrive at {share:.2f} times the data's gain, as the "
            "DACs cannot do better: give them the data's energy, or use the effective channel.",
            MismatchWarning,
            stacklevel=2,
        )
