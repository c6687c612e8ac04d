"""Channels and symbols that the user made. They are checked, and then used just as they are."""

import hashlib
import math
import warnings
from typing import Any

import numpy as np

from ide2net.channels.base import Channel, Part
from ide2net.channels.multipath import Multipath
from ide2net.errors import InputError, MismatchWarning
from ide2net.link.constellations import MODULATIONS, Constellation, constellation
from ide2net.link.waveforms import Ofdm
from ide2net.simulation.scoring.problems import Problems
from ide2net.simulation.system import System

_POWER_MARGIN_DB = 0.5  # around a mean |h|² of 1, beyond what chance explains
_SYMBOLS_TO_MEET_A_POINT = 30  # times the number of points; one is then missed once in 1e10


class GivenChannels(Channel):
    """The user's H [C, K, N], or [C, S, K, N] with OFDM. All of it is for testing."""

    def __init__(self, H: np.ndarray) -> None:
        _check_channels(H)
        self.H = np.ascontiguousarray(H, np.complex64)
        _warn_of_repeats(self.H)

    def draw(
        self, rng: np.random.Generator, count: int, K: int, N: int, part: Part, start: int = 0
    ) -> np.ndarray:
        return self.H[start : start + count].copy()

    def draw_paths(
        self,
        rng: np.random.Generator,
        count: int,
        K: int,
        N: int,
        part: Part,
        start: int,
        grid: Ofdm,
    ) -> Multipath:
        return Multipath(self.H[start : start + count].swapaxes(1, 2), delays=None)

    def check_grid(self, grid: Ofdm) -> None:
        if grid.prefix is not None:
            raise InputError(
                "waveform.prefix needs the channel's delays, and H holds subcarriers: set "
                "waveform.prefix=null, or take the problems from the draw command."
            )

    def spec(self) -> dict[str, Any]:
        return {"name": "given"}

    def label(self) -> str:
        return f"given({hashlib.sha256(self.H.data).hexdigest()[:8]})"

    def size(self) -> tuple[int, int]:
        K, N = self.H.shape[-2:]
        return N, K

    def check_size(self, N: int, K: int) -> None:
        own_N, own_K = self.size()
        if (own_N, own_K) != (N, K):
            raise InputError(
                f"N={N} and K={K} do not fit H, which has {own_N} antennas and {own_K} users: "
                "drop them, or check whether H is transposed."
            )

    def test_channels(self) -> int:
        return len(self.H)

    def result_columns(self) -> dict[str, Any]:
        return super().result_columns() | {"normalisation": "none"}


def own_problems(system: System, s: np.ndarray) -> Problems:
    """Return the problems of a system with `GivenChannels`, and the symbols s [C, V, *axes, K]."""
    assert isinstance(system.channel, GivenChannels)
    C, V = s.shape[:2]
    if system.has_filter and V == 1:
        raise InputError(
            f"frontend={system.frontend.name} is measured across the seams between OFDM symbols: "
            "give s at least two on each channel."
        )
    points = system.constellation.points
    labels = _labels_of(s, system.constellation)
    in_a_row = labels.reshape(C, -1, system.K)
    return Problems(system.channel.H, points[labels], C, in_a_row.shape[1], labels=in_a_row)


def _check_channels(H: np.ndarray) -> None:
    """Refuse channels that cannot be used, and warn if their power shifts the SNR."""
    powers = np.array([np.mean(np.abs(channel.astype(np.complex128)) ** 2) for channel in H])
    is_usable = (powers > 1e-24) & (powers < 1e24)
    if not is_usable.all():
        raise InputError(
            f"Channel {is_usable.argmin() + 1} of the {len(H)} in H holds NaN or infinite values, "
            "is zero, or has an RMS outside 1e-12 to 1e12: drop or rescale it."
        )
    # The subcarriers of a channel may fade alike, so they do not count towards chance.
    K, N = H.shape[-2:]
    by_chance_db = 10 * math.log10(1 + 4 / math.sqrt(len(H) * K * N))
    power_db = 10 * math.log10(powers.mean())
    if abs(power_db) > _POWER_MARGIN_DB + by_chance_db:
        warnings.warn(
            f"H has a mean |h|² of {powers.mean():.3g} and is not rescaled, so the curves lie "
            f"{abs(power_db):.1f} dB to the {'left' if power_db > 0 else 'right'} of those for "
            "channels of unit power. The SNR is the transmit power over the noise variance.",
            MismatchWarning,
            stacklevel=2,
        )


def _warn_of_repeats(H: np.ndarray) -> None:
    distinct = len({hashlib.sha256(channel.data).digest() for channel in H})
    if distinct < len(H):
        warnings.warn(
            f"Only {distinct} of the {len(H)} channels in H differ. The intervals take all as "
            "independent, and so are too narrow: give each channel once, with all its vectors.",
            MismatchWarning,
            stacklevel=2,
        )


def _labels_of(s: np.ndarray, symbols: Constellation) -> np.ndarray:
    """Return the place of each symbol in the constellation, or refuse one that has none."""
    if not np.isfinite(s).all():
        raise InputError("s holds NaN or infinite values: give finite symbols.")
    if not symbols.holds(s):
        raise InputError(f"s is off the {symbols.name} constellation: {_advice_for(s)}.")
    labels = symbols.decide(s)
    used = len(np.unique(labels))
    M = len(symbols.points)
    if used < M and s.size > _SYMBOLS_TO_MEET_A_POINT * M:
        warnings.warn(
            f"s uses only {used} of the {M} points of {symbols.name}, and errors are counted as if "
            "it used all: check modulation.",
            MismatchWarning,
            stacklevel=2,
        )
    return labels


def _advice_for(s: np.ndarray) -> str:
    """Name the modulation that s has, as it is or once it has been scaled."""
    for name in MODULATIONS:
        if constellation(name).holds(s):
            return f"set modulation={name}"
    largest = np.abs(s).max()
    for name in MODULATIONS:
        scale = largest / np.abs(constellation(name).points).max()
        if scale > 0 and constellation(name).holds(s / scale):
            return f"divide it by sqrt({scale**2:.4g}) for unit energy, and set modulation={name}"
    return (
        "give points of unit mean energy, with QAM and QPSK on a square grid, and other PSK "
        "starting at 1"
    )
