"""MATLAB files up to -v7. A -v7.3 file is HDF5."""

import io
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.io

from ide2net.formats.arrays import nested
from ide2net.formats.arrays.base import ArrayFile, Variable

_FILE_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}  # the end of that header
_VARIABLE_START_BYTES = 4096  # ample for a name and a shape, compressed or not
_COMPRESSED = 15  # the type in a variable's tag
_TAG_BYTES = 8  # in front of each variable: its type and its length
_PIECE_BYTES = 2**14  # of a compressed variable, unpacked at a time
_NUMERIC_CLASSES = {
    "double",
    "single",
    "int8",
    "int16",
    "int32",
    "int64",
    "uint8",
    "uint16",
    "uint32",
    "uint64",
}
_ADVICE = {
    "struct": "save its fields as variables, with save('H.mat', '-struct', '{name}')",
    "cell": "join its matrices, with H = cat(3, {name}{{:}}), and save H",
    "sparse": "save full({name})",
}


class _Extent(NamedTuple):
    """The bytes of the file that hold one variable."""

    start: int
    length: int
    is_compressed: bool


class _Header(NamedTuple):
    """What is known of a variable before it is loaded."""

    name: str
    shape: tuple[int, ...]
    matlab_class: str
    extent: _Extent | None = None


def matlab_variable(name: str, shape: tuple[int, ...], matlab_class: str) -> Variable:
    """Return the variable for an array of a MATLAB class, with advice if that is not numeric."""
    if matlab_class in _NUMERIC_CLASSES:
        return Variable(name, shape, matlab_class, np.dtype(matlab_class))
    if matlab_class in _ADVICE:
        return Variable(name, shape, matlab_class, advice=_ADVICE[matlab_class].format(name=name))
    return Variable(name, shape, matlab_class)


class MatlabFile(ArrayFile):
    """The reader of a MAT file. The arrays inside its structs and cells count as variables."""

    format = "MATLAB"

    def _list(self) -> list[Variable]:
        self._leaves: nested.Leaves = {}
        variables = []
        bytes_left = self.max_gb * 1e9
        for name, shape, matlab_class, extent in self._headers():
            if name.startswith("__"):
                continue
            variable = matlab_variable(name, shape, matlab_class)
            leaves: nested.Leaves = {}
            # Only unpacking a container tells what it holds, so that is done within the limit.
            if matlab_class in ("struct", "cell") and extent is not None:
                bytes_left -= self._unpacked_bytes(extent, limit=bytes_left)
                if bytes_left >= 0:
                    leaves = nested.leaves_of(self._load(name), name, _if_numeric)
                else:
                    advice = (
                        f"it unpacks to more than max_gb={self.max_gb:g}, so save a part, "
                        "or with channel=file raise channel.max_gb"
                    )
                    variable = replace(variable, advice=advice)
            if leaves:
                self._leaves |= leaves
                variables += nested.variables_of(leaves)
            else:
                variables.append(variable)
        return variables

    def _read(self, variable: Variable) -> np.ndarray | list[np.ndarray]:
        if variable.name in self._leaves:
            return nested.in_common_type(self._leaves[variable.name])
        values = self._load(variable.name)
        # MATLAB stores whole doubles as small integers. SciPy's mat_dtype would restore the
        # class as well, but discards imaginary parts.
        if values.dtype.kind == "c":
            complex_type = np.complex64 if variable.kind == "single" else np.complex128
            return values.astype(complex_type, copy=False)
        return values.astype(variable.number_type, copy=False)

    def _load(self, name: str) -> np.ndarray:
        with self.path.open("rb") as file:
            values: np.ndarray = scipy.io.loadmat(file, variable_names=[name])[name]
        return values

    def _unpacked_bytes(self, extent: _Extent, limit: float) -> int:
        """Count a variable's unpacked bytes in pieces, and stop once they pass the limit."""
        if not extent.is_compressed:
            return extent.length
        total = 0
        decompressor = zlib.decompressobj()
        with self.path.open("rb") as file:
            file.seek(extent.start)
            while not decompressor.eof and total <= limit:
                piece = file.read(_PIECE_BYTES)
                if not piece:
                    break
                total += len(decompressor.decompress(piece))
        return total

    def _headers(self) -> Iterator[_Header]:
        """Yield the variables' headers, by giving SciPy's whosmat one variable at a time.

        On a whole file it fails at the first string, table or datetime, and overlooks truncation.
        """
        with self.path.open("rb") as file:
            file_header = file.read(_FILE_HEADER_BYTES)
            byte_order = _BYTE_ORDERS.get(file_header[_FILE_HEADER_BYTES - 2 :])
            if byte_order is None:  # -v4, which has neither this header nor objects
                for name, shape, matlab_class in scipy.io.whosmat(file):
                    yield _Header(name, shape, matlab_class)
                return
            while tag := file.read(_TAG_BYTES):
                data_type, length = struct.unpack(f"{byte_order}II", tag)
                extent = _Extent(file.tell(), length, is_compressed=data_type == _COMPRESSED)
                end = extent.start + length
                if end > self.path.stat().st_size:
                    raise EOFError("it ends inside a variable")
                beginning = file.read(min(length, _VARIABLE_START_BYTES))
                as_own_file = io.BytesIO(file_header + tag + beginning)
                try:
                    for name, shape, matlab_class in scipy.io.whosmat(as_own_file):
                        yield _Header(name, shape, matlab_class, extent)
                except TypeError:
                    yield _Header("<unnamed>", (), "object")
                file.seek(end)


def _if_numeric(leaf: object) -> np.ndarray | None:
    if isinstance(leaf, np.ndarray) and leaf.dtype.kind in "fciu":
        return leaf
    return None
