"""Finds an x that has the right shape, but was meant in another way than it is read.

A conjugate, or two swapped axes of equal length, leaves x on the alphabet and ruins only its BER.
Any precoder's Hx points along s, so a reading under which it does so far better is the intended
one. That reading is named, and never taken.
"""

import itertools
import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ide2net.errors import InputError, MismatchWarning
from ide2net.link.waveforms import Ofdm, Waveform
from ide2net.simulation.scoring.problems import Problems

_ENOUGH_SYMBOLS = 4096  # of s, which the first channels supply
_LEAST_SYMBOLS = 400  # with fewer, chance may look like a weak precoder
_MARGIN = 0.05  # of alignment, by which another reading must be more than twice as good


class _Reading(NamedTuple):
    """One way to take the user's arrays."""

    H: np.ndarray  # [C, *axes, K, N]
    s: np.ndarray  # [C, V, *axes, K]
    x: np.ndarray  # [SNRs, C, V, *samples, N]
    bins: np.ndarray | None  # with OFDM, those that carry the subcarriers


def check_reading(label: str, x: np.ndarray, problems: Problems, waveform: Waveform) -> None:
    """Refuse an x [SNRs, C, V, *samples, N] that serves s far better if it is read otherwise."""
    bins = waveform.occupied if isinstance(waveform, Ofdm) else None
    given = _Reading(problems.H, problems.s, x, bins)
    channels = math.ceil(_ENOUGH_SYMBOLS / problems.s[0].size)
    by_chance = 3 / math.sqrt(problems.s[:channels].size)
    alignment = _alignment(given, channels)

    far_better = 2 * max(alignment, 0) + _MARGIN + by_chance
    if far_better < 1:  # or else no reading can be
        best, mistake = max((_alignment(other, channels), name) for name, other in _others(given))
        if best > far_better:
            raise InputError(f"{label} does not send s through y = H·x, but would if {mistake}.")
    if problems.s.size >= _LEAST_SYMBOLS and alignment < by_chance:
        warnings.warn(
            f"What {label} sends through H has next to nothing in common with s: check that it "
            "was computed for these very problems, in their order.",
            MismatchWarning,
            stacklevel=2,
        )


def _alignment(reading: _Reading, channels: int) -> float:
    """Return the share of Hx's energy that lies along s, scaled so that chance gives 0."""
    H = reading.H[:channels]
    s = reading.s[:channels]
    x = reading.x[-1, :channels]
    if reading.bins is None:
        z = x @ H.mT
    else:
        on_bins = np.fft.fft(x, axis=2)[:, :, reading.bins]
        z = (on_bins.swapaxes(1, 2) @ H.mT).swapaxes(1, 2)

    s = s.reshape(*s.shape[:2], -1).astype(np.complex128)
    z = z.reshape(s.shape).astype(np.complex128)
    energies = np.vecdot(s, s).real * np.vecdot(z, z).real
    share = np.mean(np.vecdot(s, z).real ** 2 / np.maximum(energies, 1e-300))
    by_chance = 1 / (2 * s.shape[-1])  # one of so many real dimensions
    return float((share - by_chance) / (1 - by_chance))


def _others(given: _Reading) -> Iterator[tuple[str, _Reading]]:
    """Yield the readings that usual mistakes call for, each with the words that name it."""
    H, s, x, bins = given
    transposes = "mind that MATLAB's ' conjugates, and .' does not"
    yield f"it were conjugated: {transposes}", given._replace(x=x.conj())
    yield f"H were conjugated: {transposes}", given._replace(H=H.conj())
    yield f"s were conjugated: {transposes}", given._replace(s=s.conj())

    swap = "transposed, in two axes of length {}: restore their order"
    for name, called in (("x", "it"), ("H", "H"), ("s", "s")):
        for length, swapped in _with_equal_axes_swapped(getattr(given, name)):
            yield f"{called} were {swap.format(length)}", given._replace(**{name: swapped})
            if name != "s":
                conjugated = given._replace(**{name: swapped.conj()})
                yield f"{called} were conjugated and {swap.format(length)}", conjugated
    if len(s) == s.shape[1]:
        both = given._replace(s=s.swapaxes(0, 1), x=x.swapaxes(1, 2))
        yield f"it and s were {swap.format(len(s))}", both

    if bins is not None:
        ours = "put them on the waveform's bins, in rising frequency"
        for place, other in _other_bins(bins, F=x.shape[-2]).items():
            yield f"the subcarriers lay {place}: {ours}", given._replace(bins=other)


def _with_equal_axes_swapped(array: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    for first, second in itertools.combinations(range(array.ndim), 2):
        if array.shape[first] == array.shape[second] > 1:
            yield array.shape[first], array.swapaxes(first, second)


def _other_bins(bins: np.ndarray, F: int) -> dict[str, np.ndarray]:
    """Return the bins on which other programs commonly put as many subcarriers."""
    in_a_row = np.arange(len(bins))
    return {
        "around DC, with DC in use": in_a_row - len(bins) // 2,
        "in the FFT's order": np.sort(bins % F),
        "half the FFT's size away, as after fftshift": (bins + F // 2) % F,
        "on the first bins": in_a_row,
        "on the first bins after DC": (in_a_row + 1) % F,
    }
