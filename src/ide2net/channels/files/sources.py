"""The headers of channel files, which are all checked before any values are read."""

import logging
from dataclasses import dataclass

from ide2net.channels.files.axes import Axes
from ide2net.channels.files.axis_guesses import suggest_axes
from ide2net.channels.files.options import ReadingOptions
from ide2net.channels.files.paths import find_files
from ide2net.channels.files.variable import choose_variables
from ide2net.errors import InputError
from ide2net.formats.arrays import ArrayFile, Variable, open_arrays
from ide2net.formats.arrays.base import check_size
from ide2net.formats.arrays.text import TextFile

log = logging.getLogger("ide2net")


@dataclass(frozen=True)
class Source:
    """One file of channels, as its headers describe it.

    Args:
        file: its reader.
        parts: the channels' variable, followed by that of their imaginary parts if there is one.
        delays: the variable of the paths' delays, if there is one.
        axes: the names of the channels' axes.
        shape: the channels' shape, with one length for each name.
    """

    file: ArrayFile
    parts: list[Variable]
    delays: Variable | None
    axes: Axes
    shape: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.file.path}: {self.parts[0]}"

    def needed_bytes(self) -> int:
        """Return the memory that the channels and their delays take once they are read."""
        needed = self.parts[0].complex_bytes
        if "complex" in self.axes.names:
            needed //= 2  # two stored numbers make one complex number
        if self.delays is not None:
            needed += self.delays.complex_bytes // 2  # they are real
        return needed


def find_sources(options: ReadingOptions, axes: Axes | None) -> list[Source]:
    """Return a source for each file, once all are known to be of one system and to fit in memory.

    Args:
        options: which files and variables to read.
        axes: the names of the channels' axes. None leads to an error that suggests some.
    """
    sources: list[Source] = []
    needed_bytes = 0
    for path in find_files(options.path):
        file = open_arrays(
            path,
            max_gb=options.max_gb,
            skip_rows=options.skip_rows,
            skip_columns=options.skip_columns,
        )
        source = _inspect(file, axes, options)
        sources.append(source)
        _check_same_system(sources[0], source)
        needed_bytes += source.needed_bytes()
        so_far = str(source) if len(sources) == 1 else f"{options.path}, up to {path.name},"
        check_size(so_far, needed_bytes, options.max_gb)
    if not any(isinstance(source.file, TextFile) for source in sources):
        for option in ("skip_rows", "skip_columns"):
            if getattr(options, option) is not None:
                log.warning(f"channel.{option} has no effect, as {options.path} is no text table.")
    return sources


def _inspect(file: ArrayFile, axes: Axes | None, options: ReadingOptions) -> Source:
    """Find the variables of one file, and check them against the axes and each other."""
    parts = choose_variables(
        file,
        name=options.variable,
        imag_name=options.imag_variable,
        delay_name=options.delay_variable,
        axes_given=axes is not None,
    )
    channels = parts[0]
    if axes is None:
        # Even 128×16 may be one matrix, or a pool of 16 users, or one of 128.
        raise InputError(
            f"{file.path} holds {file.contents()}, and a shape does not tell which axis is which: "
            f"name them in order. It may be {suggest_axes(channels.shape)}."
        )
    if options.imag_variable is not None and "complex" in axes.names:
        raise InputError(
            f"{file.path}: both imag_variable and the axes {axes} give imaginary parts: drop one."
        )
    delays = None
    companions = parts[1:]
    if options.delay_variable is not None:
        delays = file.numeric(options.delay_variable)
        companions.append(delays)
    mismatched = [variable for variable in companions if variable.elements != channels.elements]
    if mismatched:
        raise InputError(
            f"{file.path}: {mismatched[0]} and {channels} are in different numbers of elements: "
            "save them side by side."
        )
    shape = axes.fit(channels.shape, f"{file.path}: {channels}")
    return Source(file, parts, delays, axes, shape)


def _check_same_system(first: Source, other: Source) -> None:
    if not first.axes.same_system(first.shape, other.shape):
        raise InputError(
            f"{other} has {other.axes.describe_mismatch()} than {first}: "
            "look for a truncated file, or narrow channel.path to files of one system."
        )
