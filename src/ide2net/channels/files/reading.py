"""Channel matrices from the user's files, as stored and unscaled."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ide2net.channels.files.axes import Axes, axes_override
from ide2net.channels.files.paths import find_files
from ide2net.channels.files.variable import choose_variables, imaginary_partner
from ide2net.errors import InputError
from ide2net.formats.arrays import ArrayFile, Variable, open_arrays
from ide2net.formats.arrays.base import MAX_GB, check_size, join_parts
from ide2net.options import Options

log = logging.getLogger("ide2net")


@dataclass(frozen=True)
class Reading(Options):
    """The arguments of `read_channels`."""

    path: str | Path = ""
    axes: str | Sequence[str] | None = None
    variable: str | None = None
    imag_variable: str | None = None
    max_gb: float = MAX_GB
    skip_rows: int | None = None
    skip_columns: int | None = None


@dataclass(frozen=True)
class StoredChannels:
    H: np.ndarray  # [samples, K, N]
    is_pool: bool
    samples_by_file: dict[Path, int]


@dataclass(frozen=True)
class _Source:
    """What the headers of one file promise."""

    file: ArrayFile
    parts: list[Variable]
    axes: Axes
    shape: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.file.path}: {self.parts[0]}"


def read_channels(
    path: str | Path,
    axes: str | Sequence[str] | None = None,
    variable: str | None = None,
    *,
    imag_variable: str | None = None,
    max_gb: float = MAX_GB,
    skip_rows: int | None = None,
    skip_columns: int | None = None,
) -> np.ndarray:
    """Channels H [samples, K, N] from MATLAB, HDF5, NumPy or CSV files, complex and unscaled.

    path: a file, a folder or a glob. Files are joined in natural order.
    axes: a name for each axis as the writing program showed it, such as "antenna,user,sample".
        Further axes (subcarrier, time, …) become samples, and `complex` holds real and
        imaginary parts. Without `user` the file is a pool of vectors, [samples, 1, N].
    variable, imag_variable: the channels' name in the file, and that of their imaginary parts.
    max_gb: the most memory that the values may take, checked before they are read.
    skip_rows, skip_columns: lines and columns of labels in a text table; detected if None.

    Example:
        >>> H = ide2net.read_channels("uma.mat", axes="antenna,user,sample")
    """
    return load_channels(
        Reading(path, axes, variable, imag_variable, max_gb, skip_rows, skip_columns)
    ).H


def load_channels(reading: Reading) -> StoredChannels:
    """`read_channels`, and where the channels came from."""
    path, max_gb = reading.path, reading.max_gb
    named_axes = None if reading.axes is None else Axes.parse(reading.axes)
    skips = {"skip_rows": reading.skip_rows, "skip_columns": reading.skip_columns}
    sources: list[_Source] = []
    needed_bytes = 0
    for file_path in find_files(path):
        file = open_arrays(file_path, max_gb=max_gb, **skips)
        source = _inspect(file, named_axes, reading.variable, reading.imag_variable)
        sources.append(source)
        _check_alike(sources[0], source)
        needed_bytes += source.parts[0].complex_bytes // (1 + ("complex" in source.axes.names))
        what = str(source) if len(sources) == 1 else f"{path}, up to {file_path.name},"
        check_size(what, needed_bytes, max_gb)
    blocks = {source.file.path: _read(source) for source in sources}
    H = np.concatenate(list(blocks.values())) if len(blocks) > 1 else blocks[sources[0].file.path]
    single = H.dtype in (np.float16, np.float32, np.complex64)
    H = np.ascontiguousarray(H, np.complex64 if single else np.complex128)
    _report(path, sources, H)
    if real := [file for file, block in blocks.items() if block.dtype.kind != "c"]:
        log.warning(
            "%s holds real numbers only, and is read so. If it has imaginary parts, give "
            "channel.imag_variable, name their axis complex, or write cells like 1+2i.",
            real[0],
        )
    counts = {file: len(block) for file, block in blocks.items()}
    return StoredChannels(H, sources[0].axes.is_pool, counts)


def _inspect(
    file: ArrayFile, axes: Axes | None, variable: str | None, imag_variable: str | None
) -> _Source:
    parts = choose_variables(file, variable, imag_variable, axes_given=axes is not None)
    if axes is None:
        # Even 128×16 may be one matrix, or a pool of 16 users, or one of 128.
        raise InputError(
            f"{file.path} holds {file.contents()}, and a shape does not tell which axis is which: "
            f"name them in order, as in {axes_override(parts[0].shape)} (without user for a "
            "pool of single-user vectors)."
        )
    if imag_variable is not None and "complex" in axes.names:
        raise InputError(
            f"{file.path}: both imag_variable and the axes {axes} give imaginary parts: drop one."
        )
    return _Source(file, parts, axes, axes.fit(parts[0].shape, f"{file.path}: {parts[0]}"))


def _check_alike(first: _Source, other: _Source) -> None:
    if first.axes.matrix_shape(first.shape) != other.axes.matrix_shape(other.shape):
        raise InputError(
            f"{other} has other numbers of users or antennas than {first}: "
            "look for a truncated file, or narrow channel.path to files of one system."
        )


def _read(source: _Source) -> np.ndarray:
    parts = [source.file.read(part.name).reshape(source.shape) for part in source.parts]
    in_parts = len(parts) == 2 or "complex" in source.axes.names
    is_complex = any(part.dtype.kind == "c" for part in parts)
    if in_parts and is_complex:
        raise InputError(
            f"{source} cannot be joined from parts that are complex already: "
            "drop channel.imag_variable or the axis name complex."
        )
    lone_real = not in_parts and not is_complex
    if lone_real and (partner := imaginary_partner(source.file, source.parts[0])):
        raise InputError(
            f"{source} is real, and {partner.name} looks like its imaginary part: "
            f"add channel.imag_variable={partner.name}."
        )
    values = join_parts(*parts) if len(parts) == 2 else parts[0]
    _check_values(source, values)
    return source.axes.arrange(values)


def _check_values(source: _Source, values: np.ndarray) -> None:
    axes = source.axes
    if not (finite := np.isfinite(values)).all():
        raise InputError(
            f"{source} has NaN or infinity at {axes.place(_first_false(finite))}, "
            f"{finite.size - finite.sum()} in all: mend or remove those channels."
        )
    within_user = ("antenna", "complex")
    summed = tuple(axis for axis, name in enumerate(axes.names) if name in within_user)
    heard = np.asarray(values.any(axis=summed, keepdims=True))
    if not heard.all():
        raise InputError(
            f"{source} has an all-zero user at {axes.place(_first_false(heard), within_user)}, "
            f"{heard.size - heard.sum()} in all: remove those channels, or check the axes {axes}."
        )


def _first_false(flags: np.ndarray) -> list[int]:
    return [int(i) for i in np.unravel_index(flags.argmin(), flags.shape)]


def _report(path: str | Path, sources: list[_Source], H: np.ndarray) -> None:
    samples, K, N = H.shape
    first = sources[0]
    how = [f"{len(sources)} files"] if len(sources) > 1 else []
    how += dict.fromkeys(source.file.format for source in sources)
    how += dict.fromkeys(note for source in sources for note in source.file.notes)
    pool = f"a pool of {samples} users with N={N} antennas"
    matrices = f"{samples} channel{'s' * (samples > 1)} of K={K} users × N={N} antennas"
    log.info(
        "Read %s (%s): %s as %s gives %s.",
        path,
        ", ".join(how),
        " + j ".join(map(str, first.parts)),
        first.axes,
        pool if first.axes.is_pool else matrices,
    )
