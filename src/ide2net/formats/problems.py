"""The file that the draw command writes, and that the score command reads with the user's x in it.

Its variable `setup` says how the problems were drawn. That is JSON in an array of bytes, which
every program and every format hands on unchanged, as they do not do with text.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ide2net.errors import InputError
from ide2net.formats.arrays import open_arrays
from ide2net.formats.arrays.base import MAX_GB, check_size

FORMAT_VERSION = 1
SETUP = "setup"
SNRS = "snr_db"
SEEN_CHANNELS = "H_seen"  # in place of H where that is not the true one, so it cannot pass for it


class Setup(NamedTuple):
    """All that it takes to draw the same problems again."""

    system: Mapping[str, Any]  # the arguments of `System`
    epsilon: float
    seed: int
    channels: int
    vectors_per_channel: int

    def as_array(self) -> np.ndarray:
        """Return the value of the variable `setup`."""
        text = json.dumps({"format_version": FORMAT_VERSION, **self._asdict()})
        return np.frombuffer(text.encode(), np.uint8)


class ProblemsFile:
    """The reader of a file with H, s and x.

    Attributes:
        is_matlab: whether its arrays have MATLAB's order of axes.
    """

    def __init__(self, path: str | Path) -> None:
        self._file = open_arrays(path, offers_skips=False)
        self.path = self._file.path
        self.names = list(self._file.variables)  # which also tells the kinds of HDF5 apart
        self.is_matlab = self._file.format.startswith(("MATLAB", "Octave"))

    def read(self, name: str) -> np.ndarray:
        """Return a variable. The elements of a cell or a list become its slowest axis."""
        variable = self._file.numeric(name)
        check_size(f"{self.path}: {variable}", variable.complex_bytes, MAX_GB)
        elements = self._file.read(name)
        if len({element.shape for element in elements}) > 1:
            raise InputError(f"{self.path}: the elements of {name} differ in shape: fill them all.")
        if len(elements) == 1:
            return elements[0]
        return np.stack(elements, axis=-1 if self.is_matlab else 0)

    def fields_of(self, name: str) -> list[str]:
        """Return the full names of a struct's fields, or else just that name."""
        return [field for field in self.names if field.startswith(f"{name}/")] or [name]

    def snr_db(self) -> list[float]:
        """Return the SNRs in the file's order, or an empty list if it names none."""
        if SNRS not in self.names:
            return []
        values = self.read(SNRS)
        if np.iscomplexobj(values) or values.size != max(values.shape, default=1):
            raise InputError(f"{self.path}: {SNRS} must be a real vector, of SNRs in dB.")
        # By way of their shortest text, so that 0.1 in single precision is 0.1.
        return [float(str(value)) for value in values.ravel()]

    def setup(self) -> Setup | None:
        """Return how the problems were drawn, or None if they are the user's own."""
        if SETUP not in self.names:
            return None
        try:
            content = json.loads(bytes(self.read(SETUP).ravel().astype(np.uint8)))
            if content["format_version"] <= FORMAT_VERSION:
                return Setup(*(content[key] for key in Setup._fields))
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.path}: {SETUP} is not as draw wrote it: save it unchanged, or leave it out "
                "if H and s are your own."
            ) from error
        raise InputError(f"{self.path} was drawn by a newer ide2net: upgrade to use it.")
