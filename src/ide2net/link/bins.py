"""Sets of an OFDM grid's bins, and how they are written, such as "-27..-1 1..25".

A bin's number is its frequency in subcarrier spacings, so DC is 0. A run is written with two dots,
since YAML would read 1:25 as the number 85.
"""

import re
import zlib

import numpy as np

from ide2net.choices.options import as_list
from ide2net.errors import InputError

_BIN_OR_RUN = re.compile(r"([+-]?\d{1,5})(?:\.0|\.\.([+-]?\d{1,5}))?")
_MOST_RUNS_IN_LABEL = 4


def around_dc(count: int) -> np.ndarray:
    """Return so many bins, half on each side of an empty DC. An odd one out lies below it."""
    above = count // 2
    below = count - above
    return np.concatenate([np.arange(-below, 0), np.arange(1, above + 1)])


def runs_of(bins: np.ndarray) -> list[np.ndarray]:
    """Split rising bins into runs of neighbours."""
    starts = np.flatnonzero(np.diff(bins) > 1) + 1
    return np.split(bins, starts) if len(bins) else []


def read_bins(given: object, fft_size: int) -> np.ndarray:
    """Return the bins that a text, or a list of numbers and runs, stands for."""
    words = [word for entry in as_list(given) for word in str(entry).replace(",", " ").split()]
    bins: list[int] = []
    for word in words:
        run = _read_run(word, fft_size)
        if not run or (bins and run[0] <= bins[-1]):
            raise InputError(
                f"waveform.bins does not rise at {word}: give each bin once and in rising "
                "frequency, which is their order in s and H."
            )
        bins += run
    if len(bins) < 2:
        raise InputError(
            f"waveform.bins has {len(bins)} of the grid's bins: give at least 2, such as -26..25."
        )
    return np.array(bins)


def _read_run(word: str, fft_size: int) -> range:
    match = _BIN_OR_RUN.fullmatch(word)
    if not match:
        raise InputError(
            f"waveform.bins cannot hold {word!r}: give whole numbers, or runs such as -26..25."
        )
    first = int(match[1])
    last = int(match[2] or first)
    lowest = -(fft_size // 2)
    highest = lowest + fft_size - 1
    if first < lowest or last > highest:
        raise InputError(
            f"waveform.bins has {word}, but with waveform.fft_size={fft_size} the bins are "
            f"{lowest}..{highest}: count them from DC, which is 0."
        )
    return range(first, last + 1)


def spelled_bins(bins: np.ndarray) -> str:
    """Write rising bins as their runs. Each set has one spelling, which `read_bins` reads."""
    words = [f"{run[0]}..{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs_of(bins)]
    return " ".join(words)


def label_of_bins(bins: np.ndarray) -> str:
    """Name a set within a legend's width. A checksum keeps those with many runs apart."""
    runs = len(runs_of(bins))
    spelled = spelled_bins(bins)
    if runs <= _MOST_RUNS_IN_LABEL:
        return spelled
    checksum = zlib.crc32(spelled.encode())
    return f"{bins[0]}..{bins[-1]} in {runs} runs #{checksum:08x}"


def on_coarser_grid(bins: np.ndarray, fft_size: int, coarse_size: int) -> np.ndarray:
    """Return the bins of a coarser grid that fill the same share of each part of the band."""
    is_occupied = np.zeros(fft_size)
    is_occupied[bins + fft_size // 2] = 1
    occupied_below = np.concatenate([[0], is_occupied.cumsum()])  # each edge between two bins

    coarse_edges = np.linspace(0, fft_size, coarse_size + 1)
    at_coarse_edges = np.interp(coarse_edges, np.arange(fft_size + 1), occupied_below)
    # The small offset keeps rounding errors from deciding a tie, which would leave holes.
    coarse_below = np.floor(at_coarse_edges * coarse_size / fft_size + 0.5 + 1e-6)
    return np.flatnonzero(np.diff(coarse_below)) - coarse_size // 2
