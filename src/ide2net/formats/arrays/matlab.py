"""MATLAB files up to -v7. A -v7.3 file is HDF5."""

import io
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.io

from ide2net.formats.arrays import nested
from ide2net.formats.arrays.base import ArrayFile, Variable

_FILE_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}  # the end of that header
_VARIABLE_START_BYTES = 4096  # ample for a name and a shape, compressed or not
_COMPRESSED = 15  # the type in a variable's tag
_NUMERIC_CLASSES = {"double", "single"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_ADVICE = {
    "struct": "save its fields as variables, with save('H.mat', '-struct', '{name}')",
    "cell": "join its matrices, with H = cat(3, {name}{{:}}), and save H",
    "sparse": "save full({name})",
}


_Header = tuple[str, tuple[int, ...], str]  # a variable's name, shape and class
_Place = tuple[int, int, bool]  # its start and length in the file, and whether it is compressed


def _numeric(leaf: object) -> np.ndarray | None:
    return leaf if isinstance(leaf, np.ndarray) and leaf.dtype.kind in "fciu" else None


def matlab_variable(name: str, shape: tuple[int, ...], matlab_class: str) -> Variable:
    if matlab_class in _NUMERIC_CLASSES:
        return Variable(name, shape, matlab_class, np.dtype(matlab_class))
    if matlab_class in _ADVICE:
        return Variable(name, shape, matlab_class, advice=_ADVICE[matlab_class].format(name=name))
    return Variable(name, shape, matlab_class)


class MatlabFile(ArrayFile):
    format = "MATLAB"

    def _list(self) -> list[Variable]:
        self._leaves: nested.Leaves = {}
        variables, room = [], self.max_gb * 1e9
        for (name, shape, matlab_class), place in self._headers():
            if name.startswith("__"):
                continue
            whole, leaves = matlab_variable(name, shape, matlab_class), {}
            # Only unpacking a container tells what it holds, so that is done within the limit.
            if matlab_class in ("struct", "cell") and place:
                room -= self._unpacked_bytes(*place, room)
                if room >= 0:
                    leaves = nested.leaves_of(self._load(name), name, _numeric)
                else:
                    advice = f"it unpacks to more than max_gb={self.max_gb:g}, so raise that"
                    whole = replace(whole, advice=advice)
            self._leaves |= leaves
            variables += [nested.variable_of(*leaf) for leaf in leaves.items()] or [whole]
        return variables

    def _unpacked_bytes(self, start: int, length: int, packed: bool, most: float) -> int:
        """Counted in pieces, and only until it passes `most`."""
        if not packed:
            return length
        total, stream = 0, zlib.decompressobj()
        with self.path.open("rb") as file:
            file.seek(start)
            while not stream.eof and total <= most and (piece := file.read(1 << 14)):
                total += len(stream.decompress(piece))
        return total

    def _load(self, name: str) -> np.ndarray:
        with self.path.open("rb") as file:
            values: np.ndarray = scipy.io.loadmat(file, variable_names=[name])[name]
        return values

    def _headers(self) -> Iterator[tuple[_Header, _Place | None]]:
        """SciPy's whosmat, one variable at a time.

        On a whole file it fails at the first string, table or datetime, and overlooks truncation.
        """
        with self.path.open("rb") as file:
            file_header = file.read(_FILE_HEADER_BYTES)
            order = _BYTE_ORDERS.get(file_header[_FILE_HEADER_BYTES - 2 :])
            if order is None:  # -v4, which has neither this header nor objects
                yield from ((header, None) for header in scipy.io.whosmat(file))
                return
            while tag := file.read(8):
                kind, length = struct.unpack(f"{order}II", tag)
                place, end = (file.tell(), length, kind == _COMPRESSED), file.tell() + length
                if end > self.path.stat().st_size:
                    raise EOFError("it ends inside a variable")
                start = file.read(min(length, _VARIABLE_START_BYTES))
                try:
                    for header in scipy.io.whosmat(io.BytesIO(file_header + tag + start)):
                        yield header, place
                except TypeError:
                    yield ("<unnamed>", (), "object"), None
                file.seek(end)

    def _read(self, variable: Variable) -> np.ndarray | list[np.ndarray]:
        if variable.name in self._leaves:
            return nested.alike(self._leaves[variable.name])
        values = self._load(variable.name)
        # MATLAB stores whole doubles as small integers. SciPy's mat_dtype would restore the
        # class as well, but discards imaginary parts.
        if values.dtype.kind == "c":
            return values.astype(f"c{8 if variable.kind == 'single' else 16}", copy=False)
        return values.astype(variable.number_type, copy=False)
