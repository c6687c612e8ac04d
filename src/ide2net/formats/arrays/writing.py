"""Arrays for NumPy, MATLAB and Octave to open."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import scipy.io

from ide2net.errors import InputError
from ide2net.formats.atomic import replacing

_MATLAB_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")
_MATLAB_MOST_BYTES = 2**31  # for one variable, before -v7.3
# SciPy puts the date into this free text, which would give equal arrays different hashes.
_MATLAB_HEADER = b"MATLAB 5.0 MAT-file, written by ide2net".ljust(116)


def write_arrays(path: str | Path, arrays: Mapping[str, np.ndarray]) -> None:
    """Write a .npz or .mat file, whole or not at all.

    Axes keep their order: x[i, j] is x(i+1, j+1) in MATLAB, and a vector becomes a column.

    Args:
        path: the file, whose suffix chooses the format.
        arrays: the variables, by name.
    """
    path = Path(path).expanduser()
    suffix = path.suffix.lower()
    if suffix not in (".npz", ".mat"):
        raise InputError(f"Cannot write arrays to {path}: end the name in .npz or .mat.")
    values = {name: np.asarray(array) for name, array in arrays.items()}
    for name, array in values.items():
        if array.dtype.hasobject:
            raise InputError(f"{path}: {name} holds Python objects: give a numeric array.")
        if suffix == ".mat":
            _check_for_matlab(path, name, array)
    with replacing(path) as temporary, temporary.open("wb") as file:
        if suffix == ".mat":
            scipy.io.savemat(file, values, oned_as="column")
            file.seek(0)
            file.write(_MATLAB_HEADER)
        else:
            np.savez(file, **values)  # type: ignore[arg-type]


def _check_for_matlab(path: Path, name: str, array: np.ndarray) -> None:
    if not _MATLAB_NAME.fullmatch(name):
        raise InputError(
            f"{path}: MATLAB cannot load a variable called {name!r}: "
            "use a letter, then letters, digits and underscores."
        )
    if array.nbytes >= _MATLAB_MOST_BYTES:
        raise InputError(f"{path}: {name} is over the 2 GiB that a .mat variable holds: use .npz.")
