"""Channel matrices from the user's files, as stored and unscaled."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from ide2net.channels.files.axes import Axes, readings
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
    blocked: Literal["error", "drop"] | None = None


@dataclass(frozen=True)
class StoredChannels:
    H: np.ndarray  # [samples, K, depth·N]
    is_pool: bool
    samples_by_file: dict[Path, int]
    depth: int = 1  # the taps or subcarriers that were kept for OFDM
    has_subcarriers: bool = False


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
    blocked: Literal["error", "drop"] | None = None,
) -> np.ndarray:
    """Channels H [samples, K, N] from MATLAB, HDF5, NumPy, PyTorch or CSV files, unscaled.

    path: a file, a folder or a glob. Files are joined in natural order.
    axes: a name for each axis as the writing program showed it, such as "antenna,user,sample".
        Further axes (subcarrier, time, …) become samples, and `path` or `tap` is summed. `complex`
        holds real and imaginary parts. Without `user` the file is a pool, [samples, 1, N].
    variable, imag_variable: the channels' name in the file, and that of their imaginary parts.
    max_gb: the most memory that the values may take, checked before they are read.
    skip_rows, skip_columns: lines and columns of labels in a text table; detected if None.
    blocked: "drop" leaves out all-zero users, or the matrices that have one.

    Example:
        >>> H = ide2net.read_channels("uma.mat", axes="antenna,user,sample")
    """
    more = (imag_variable, max_gb, skip_rows, skip_columns, blocked)
    H = load_channels(Reading(path, axes, variable, *more)).H
    if H.shape[1] > H.shape[2]:
        log.warning(f"{path} gives K={H.shape[1]} users but N={H.shape[2]} antennas: check axes.")
    return H


def load_channels(reading: Reading, wideband: bool = False) -> StoredChannels:
    """`read_channels`, and where the channels came from."""
    path, max_gb = reading.path, reading.max_gb
    named_axes = None if reading.axes is None else Axes.parse(reading.axes)
    if named_axes and wideband:
        named_axes = named_axes.for_ofdm()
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
    blocks = {source.file.path: _read(source, reading.blocked == "drop") for source in sources}
    if reading.blocked == "drop":
        blocks = _without_blocked(path, blocks)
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
    axes = sources[0].axes
    _, depth, _ = axes.matrix_shape(sources[0].shape)
    return StoredChannels(H, axes.is_pool, counts, depth, axes.has_subcarriers)


def _inspect(
    file: ArrayFile, axes: Axes | None, variable: str | None, imag_variable: str | None
) -> _Source:
    parts = choose_variables(file, variable, imag_variable, axes_given=axes is not None)
    if axes is None:
        # Even 128×16 may be one matrix, or a pool of 16 users, or one of 128.
        raise InputError(
            f"{file.path} holds {file.contents()}, and a shape does not tell which axis is which: "
            f"name them in order. It may be {readings(parts[0].shape)}."
        )
    if imag_variable is not None and "complex" in axes.names:
        raise InputError(
            f"{file.path}: both imag_variable and the axes {axes} give imaginary parts: drop one."
        )
    return _Source(file, parts, axes, axes.fit(parts[0].shape, f"{file.path}: {parts[0]}"))


def _check_alike(first: _Source, other: _Source) -> None:
    if first.axes.matrix_shape(first.shape) != other.axes.matrix_shape(other.shape):
        raise InputError(
            f"{other} has other numbers of users or antennas{_or_kept(other)} than {first}: "
            "look for a truncated file, or narrow channel.path to files of one system."
        )


def _or_kept(source: _Source) -> str:
    return f", or another length of {source.axes.kept}" if source.axes.kept else ""


def _without_blocked(path: str | Path, blocks: dict[Path, np.ndarray]) -> dict[Path, np.ndarray]:
    kept = {file: block[block.any(-1).all(-1)] for file, block in blocks.items()}
    before, after = (sum(map(len, each.values())) for each in (blocks, kept))
    if not after:
        raise InputError(f"Every sample of {path} has an all-zero user: check channel.axes.")
    if after < before:
        log.warning(f"{path}: {before - after} of {before} samples are dropped as blocked.")
    return kept


def _read(source: _Source, allow_zero: bool) -> np.ndarray:
    """[samples, K, N]. The elements of a cell or struct array follow one another, like files."""
    elements = list(zip(*(source.file.read(part.name) for part in source.parts), strict=True))
    blocks = []
    for number, parts in enumerate(elements, 1):
        where = f"{source}, element {number}," if len(elements) > 1 else str(source)
        shape = source.axes.fit(parts[0].shape, where)
        if source.axes.matrix_shape(shape) != source.axes.matrix_shape(source.shape):
            raise InputError(
                f"{where} has other numbers of users or antennas{_or_kept(source)}: "
                "save them alike."
            )
        values = _joined(source, [part.reshape(shape) for part in parts])
        _check_values(where, source.axes, values, allow_zero)
        blocks.append(source.axes.arrange(values))
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def _joined(source: _Source, parts: list[np.ndarray]) -> np.ndarray:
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
    return join_parts(*parts) if len(parts) == 2 else parts[0]


def _check_values(where: str, axes: Axes, values: np.ndarray, allow_zero: bool) -> None:
    if not (finite := np.isfinite(values)).all():
        raise InputError(
            f"{where} has NaN or infinity at {axes.place(_first_false(finite))}, "
            f"{finite.size - finite.sum()} in all: mend or remove those channels."
        )
    within_user = axes.within_user
    summed = tuple(axis for axis, name in enumerate(axes.names) if name in within_user)
    heard = np.asarray(values.any(axis=summed, keepdims=True))
    if not heard.all() and not allow_zero:
        raise InputError(
            f"{where} has an all-zero user at {axes.place(_first_false(heard), within_user)}, "
            f"{heard.size - heard.sum()} in all: set channel.blocked=drop, or check channel.axes."
        )


def _first_false(flags: np.ndarray) -> list[int]:
    return [int(i) for i in np.unravel_index(flags.argmin(), flags.shape)]


def _report(path: str | Path, sources: list[_Source], H: np.ndarray) -> None:
    samples, first = len(H), sources[0]
    K, depth, N = first.axes.matrix_shape(first.shape)
    kept = f", each with {depth} along {first.axes.kept}" if first.axes.kept else ""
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
        (pool if first.axes.is_pool else matrices) + kept,
    )
