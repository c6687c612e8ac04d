"""Subcarriers on which nothing was measured, such as the guard bands and DC."""

import logging
from pathlib import Path

import numpy as np

from ide2net.channels.files.options import ReadingOptions
from ide2net.channels.files.samples import Samples, first_false
from ide2net.errors import InputError
from ide2net.link.bins import runs_of
from ide2net.link.waveforms import Nr, Ofdm

_EMPTY_BELOW = 1e-4  # of the largest value on any subcarrier; an FFT leaves rounding errors there
_MOST_RANGES = 8  # that a message lists

log = logging.getLogger("ide2net")


def on_measured_subcarriers(
    options: ReadingOptions, by_file: dict[Path, Samples], grid: Ofdm
) -> dict[Path, Samples]:
    """Return each file's samples on the subcarriers on which any user has a channel.

    Args:
        options: they say whether empty subcarriers, and gaps in one user's channel, are errors.
        by_file: each file's samples, with H [samples, K, subcarriers, N].
        grid: the waveform, whose keys an error names.
    """
    peaks_by_file = [np.abs(samples.H).max((0, 1, 3)) for samples in by_file.values()]
    peaks = np.max(peaks_by_file, axis=0)
    is_measured = peaks >= _EMPTY_BELOW * peaks.max()
    if not is_measured.all():
        _report_or_refuse_empty(options, is_measured, grid)
        by_file = {
            file: samples._replace(H=samples.H[:, :, is_measured])
            for file, samples in by_file.items()
        }
    if options.blocked != "drop":
        for file, samples in by_file.items():
            _check_no_gaps(file, samples.H, is_measured)
    return by_file


def keys_for_subcarriers(grid: Ofdm, count: int) -> str:
    """Spell the keys that give the waveform so many subcarriers, for an error."""
    if grid.bins is not None:
        return f"waveform.bins=[the numbers of those {count}]"
    keys = f"waveform.subcarriers={count}"
    if isinstance(grid, Nr):
        return f"waveform=ofdm {keys}, or a waveform.bandwidth_mhz at which 5G has {count}"
    return keys


def _report_or_refuse_empty(options: ReadingOptions, is_measured: np.ndarray, grid: Ofdm) -> None:
    empty = np.flatnonzero(~is_measured)
    finding = (
        f"{options.path} is zero on {len(empty)} of its {len(is_measured)} subcarriers "
        f"({_as_ranges(empty + 1)}, counting from 1), as on guard bands and DC"
    )
    if options.empty_subcarriers != "drop":
        raise InputError(
            f"{finding}: leave them out with channel.empty_subcarriers=drop "
            f"{keys_for_subcarriers(grid, int(is_measured.sum()))}."
        )
    log.info(f"{finding}. They are left out.")


def _check_no_gaps(file: Path, H: np.ndarray, is_measured: np.ndarray) -> None:
    """Refuse a user who is zero on one of the measured subcarriers, which are all that H has."""
    has_power = np.asarray(H.any(-1))
    if has_power.all():
        return
    sample, user, subcarrier = first_false(has_power)
    subcarrier_in_file = np.flatnonzero(is_measured)[subcarrier]
    raise InputError(
        f"{file}: user {user + 1} of sample {sample + 1} is zero on subcarrier "
        f"{subcarrier_in_file + 1} (counting from 1), where others are "
        "not: fill in such gaps, or leave those samples out with channel.blocked=drop."
    )


def _as_ranges(numbers: np.ndarray) -> str:
    """Spell rising numbers like "1 to 6, 33"."""
    runs = runs_of(numbers)
    ranges = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    listed = ", ".join(ranges[:_MOST_RANGES])
    return f"{listed} and more" if len(ranges) > _MOST_RANGES else listed
