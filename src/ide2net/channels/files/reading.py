"""Reads channel matrices from the user's files, as they are stored and unscaled."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from ide2net.channels.files.axes import Axes
from ide2net.channels.files.blocked import without_blocked_users
from ide2net.channels.files.options import ReadingOptions
from ide2net.channels.files.samples import Samples, StoredChannels, joined
from ide2net.channels.files.sources import Source, find_sources
from ide2net.channels.files.subcarriers import on_measured_subcarriers
from ide2net.channels.files.values import read_samples
from ide2net.errors import InputError
from ide2net.formats.arrays.base import MAX_GB
from ide2net.link.waveforms import Ofdm

log = logging.getLogger("ide2net")


def read_channels(
    path: str | Path,
    axes: str | Sequence[str] | None = None,
    variable: str | None = None,
    *,
    imag_variable: str | None = None,
    max_gb: float = MAX_GB,
    skip_rows: int | None = None,
    skip_columns: int | None = None,
    blocked: Literal["error", "drop"] | None = None,
) -> np.ndarray:
    """Read channels from MATLAB, HDF5, NumPy, PyTorch or CSV files, without scaling them.

    Args:
        path: a file, a folder or a glob. Files are joined in natural order.
        axes: a name for each axis as the writing program showed it, such as "antenna,user,sample".
            Further axes (subcarrier, time, …) become samples, and `path` or `tap` is summed.
            `complex` holds real and imaginary parts. Without `user` the file is a pool of users.
        variable: the channels' name in the file. It is needed where several variables could be it.
        imag_variable: the name of their imaginary parts, if those are stored apart.
        max_gb: the most memory in GB that the values may take, checked before they are read.
        skip_rows: the number of lines of labels at the top of a text table. None detects them.
        skip_columns: the number of columns of labels on its left. None detects them.
        blocked: "drop" leaves out all-zero users, or the matrices that have one. Otherwise they
            are an error.

    Returns:
        The complex channels H as a NumPy array [samples, K, N], or [samples, 1, N] for a pool.

    Example:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> np.save("measured.npy", np.exp(2j * np.pi * rng.random((64, 8, 100))))
        >>> ide2net.read_channels("measured.npy", axes="antenna,user,sample").shape
        (100, 8, 64)
    """
    options = ReadingOptions(
        path=path,
        axes=axes,
        variable=variable,
        imag_variable=imag_variable,
        max_gb=max_gb,
        skip_rows=skip_rows,
        skip_columns=skip_columns,
        blocked=blocked,
    )
    H = load_channels(options).H
    _, K, N = H.shape
    if K > N:
        log.warning(f"{path} gives K={K} users but N={N} antennas: check axes.")
    return H


def load_channels(options: ReadingOptions, grid: Ofdm | None = None) -> StoredChannels:
    """Read channels as `read_channels` does, and return them with their drops and their files.

    Args:
        options: which files to read, and how.
        grid: for OFDM, which keeps the axis of taps, paths or subcarriers.
    """
    sources = find_sources(options, _named_axes(options, wideband=grid is not None))
    axes = sources[0].axes
    drops_blocked = options.blocked == "drop"
    by_file = {
        source.file.path: read_samples(source, allow_zero=drops_blocked) for source in sources
    }
    if grid is not None and axes.has_subcarriers:
        by_file = on_measured_subcarriers(options, by_file, grid)
    if drops_blocked:
        by_file = without_blocked_users(options.path, by_file, axes.has_subcarriers)

    H, drops, delays = joined(list(by_file.values()))
    H = _as_complex(H)
    _report(options.path, sources, H)
    _warn_if_real(by_file)
    count, K, depth, _ = H.shape
    return StoredChannels(
        H=H.reshape(count, K, -1),
        drops=drops,
        delays=delays,
        is_pool=axes.is_pool,
        samples_by_file={file: len(samples.H) for file, samples in by_file.items()},
        depth=depth,
        has_subcarriers=axes.has_subcarriers,
    )


def _named_axes(options: ReadingOptions, wideband: bool) -> Axes | None:
    """Return the axes that the user named, if any, and refuse options that do not suit them."""
    has_delays = options.delay_variable is not None
    if has_delays and not wideband:
        raise InputError(
            "The narrowband link adds up the paths, so channel.delay_variable would do nothing: "
            "drop it, or add waveform=ofdm."
        )
    if options.axes is None:
        return None
    axes = Axes.parse(options.axes)
    if wideband:
        axes = axes.with_delays() if has_delays else axes.for_ofdm()
    if options.empty_subcarriers == "drop" and not axes.has_subcarriers:
        raise InputError(
            "channel.empty_subcarriers needs waveform=ofdm and an axis named subcarrier: "
            "drop it. On the narrowband link, channel.blocked=drop leaves them out."
        )
    return axes


def _as_complex(H: np.ndarray) -> np.ndarray:
    """Return H as contiguous complex numbers, in single precision if that holds its values."""
    is_single = H.dtype in (np.float16, np.float32, np.complex64)
    return np.ascontiguousarray(H, np.complex64 if is_single else np.complex128)


def _warn_if_real(by_file: dict[Path, Samples]) -> None:
    real_files = [file for file, samples in by_file.items() if samples.H.dtype.kind != "c"]
    if real_files:
        log.warning(
            "%s holds real numbers only, and is read so. If it has imaginary parts, give "
            "channel.imag_variable, name their axis complex, or write cells like 1+2i.",
            real_files[0],
        )


def _report(path: str | Path, sources: list[Source], H: np.ndarray) -> None:
    """Log in one line what was read, and how."""
    first = sources[0]
    log.info(
        "Read %s (%s): %s as %s gives %s.",
        path,
        _describe_files(sources),
        " + j ".join(map(str, first.parts)),
        first.axes,
        _describe_channels(first.axes, H),
    )


def _describe_files(sources: list[Source]) -> str:
    """List the number of files, their formats and their readers' notes, each once."""
    remarks = [f"{len(sources)} files"] if len(sources) > 1 else []
    remarks += [source.file.format for source in sources]
    for source in sources:
        remarks += source.file.notes
    return ", ".join(dict.fromkeys(remarks))


def _describe_channels(axes: Axes, H: np.ndarray) -> str:
    count, K, depth, N = H.shape
    if axes.is_pool:
        description = f"a pool of {count} users with N={N} antennas"
    else:
        noun = "channels" if count > 1 else "channel"
        description = f"{count} {noun} of K={K} users × N={N} antennas"
    if axes.kept:
        description += f", each with {depth} along {axes.kept}"
    return description
