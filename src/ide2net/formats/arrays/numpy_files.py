"""NumPy's .npy and .npz."""

import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ide2net.formats.arrays.base import UNNAMED, ArrayFile, Variable, describe


class NpyFile(ArrayFile):
    format = "NumPy .npy"

    def _list(self) -> list[Variable]:
        with self.path.open("rb") as file:
            return [_header(UNNAMED, file)]

    def _read(self, variable: Variable) -> np.ndarray:
        with self.path.open("rb") as file:
            return npy.read_array(file, allow_pickle=False)


class NpzFile(ArrayFile):
    format = "NumPy .npz"

    def _list(self) -> list[Variable]:
        variables = []
        with zipfile.ZipFile(self.path) as archive:
            for member in archive.namelist():
                if member.endswith(".npy"):
                    with archive.open(member) as file:
                        variables.append(_header(member.removesuffix(".npy"), file))
        return variables

    def _read(self, variable: Variable) -> np.ndarray:
        with zipfile.ZipFile(self.path) as archive, archive.open(f"{variable.name}.npy") as file:
            return npy.read_array(file, allow_pickle=False)


def _header(name: str, file: IO[bytes]) -> Variable:
    # Version 3 differs from 2 only in the encoding of field names.
    first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    return describe(name, shape, dtype)
