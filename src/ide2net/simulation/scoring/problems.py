"""The problems that a user solves elsewhere, drawn just as an evaluation draws its own."""

import math
from dataclasses import dataclass

import numpy as np

from ide2net.errors import InputError
from ide2net.formats.arrays.base import MAX_GB
from ide2net.simulation.blocks import Blocks
from ide2net.simulation.chain import estimate_channel, seen_by_precoders
from ide2net.simulation.draws import Block, block_size
from ide2net.simulation.settings import Sampling
from ide2net.simulation.system import System

_BYTES_OF_AN_ENTRY = 16  # in a file, which has double precision
_ROUNDING = 1e-3  # of the RMS. Another machine, or a file in single precision, stays far below it.


@dataclass(frozen=True)
class Problems:
    """What precoders are given: C channel matrices, with V symbols on each."""

    H: np.ndarray  # as precoders see it, [C, K, N], or with OFDM [C, S, K, N]
    s: np.ndarray  # [C, V, K], or with OFDM [C, V, S, K], whose first may be a lead-in
    channels: int  # the independent ones, which are fewer than C in a set with drops
    vectors: int  # on each matrix, without a lead-in
    is_true_channel: bool = True  # False if H has a CSI error, or includes a filter
    error_variance: np.ndarray | None = None  # [C], if precoders are told of a CSI error
    labels: np.ndarray | None = None  # [C, vectors, K] of the user's own s; None if s is drawn


def drawn_problems(
    system: System, epsilon: float, seed: int, sampling: Sampling, progress: bool
) -> Problems:
    """Return the test draws of an evaluation with these settings that does not stop early."""
    system.csi.check_epsilon([epsilon])
    vectors = sampling.vectors(system)
    channels = sampling.budget(system)
    _check_size(system, channels, vectors)
    system.channel.prepare("test", system.K, progress, channels)

    matrices = []
    symbols = []
    error_variances = []
    is_true_channel = True
    blocks = Blocks(channels, block_size(system, vectors), system.channel.drop_sizes())
    for batch in blocks.all_batches():
        block = Block(system, seed, "test", batch.number, batch.size, vectors, batch.start)
        state = seen_by_precoders(system, estimate_channel(block, epsilon))
        matrices.append(state.H)
        symbols.append(block.precoder_input)
        error_variances.append(state.error_variance)
        is_true_channel &= np.array_equal(state.H, block.H)

    error_variance = np.concatenate(error_variances)
    return Problems(
        H=np.concatenate(matrices),
        s=_with_equal_lead_in(symbols),
        channels=channels,
        vectors=vectors,
        is_true_channel=is_true_channel,
        error_variance=error_variance if error_variance.any() else None,
    )


def what_differs(problems: Problems, H: np.ndarray, s: np.ndarray) -> str | None:
    """Return "H" or "s" if that array is not the one of the problems, to within rounding."""
    for name, given, drawn in (("H", H, problems.H), ("s", s, problems.s)):
        if given.shape != drawn.shape:
            return name
        for of_user, ours in zip(given, drawn, strict=True):
            # Written so that NaN counts as a difference.
            if not np.abs(of_user - ours).max() <= _ROUNDING * np.sqrt(np.mean(np.abs(ours) ** 2)):
                return name
    return None


def _with_equal_lead_in(symbols: list[np.ndarray]) -> np.ndarray:
    """Join the batches' symbols. One that alone needs no lead-in gets one that is never sent."""
    longest = max(s.shape[1] for s in symbols)
    padded = [np.concatenate([s[:, : longest - s.shape[1]], s], axis=1) for s in symbols]
    return np.concatenate(padded)


def _check_size(system: System, channels: int, vectors: int) -> None:
    """Refuse problems whose H, or whose x, would be too large to read back."""
    waveform = system.waveform
    drop_sizes = system.channel.drop_sizes()
    matrices = channels if drop_sizes is None else int(drop_sizes[:channels].sum())
    entries_of_H = waveform.vectors_in_symbol * system.K * system.N
    entries_of_x = vectors // waveform.vectors_in_symbol * math.prod(waveform.samples) * system.N
    needed_gb = matrices * max(entries_of_H, entries_of_x) * _BYTES_OF_AN_ENTRY / 1e9
    if needed_gb > MAX_GB:
        fitting = int(channels * MAX_GB / needed_gb)
        raise InputError(
            f"H or x would take {needed_gb:.3g} GB, and an array in a file may take {MAX_GB:g}: "
            + (f"draw at most channels={fitting}." if fitting else "draw a smaller system.")
        )
