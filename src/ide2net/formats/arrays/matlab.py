"""MATLAB files up to -v7. A -v7.3 file is HDF5."""

import io
import struct
from collections.abc import Iterator

import numpy as np
import scipy.io

from ide2net.formats.arrays.base import ArrayFile, Variable

_FILE_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}  # the end of that header
_VARIABLE_START_BYTES = 4096  # ample for a name and a shape, compressed or not
_NUMERIC_CLASSES = {"double", "single"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_ADVICE = {
    # The header of a container does not give the size of what is inside.
    "struct": "save its fields as variables, with save('H.mat', '-struct', '{name}')",
    "cell": "join its matrices, with H = cat(3, {name}{{:}}), and save H",
    "sparse": "save full({name})",
}


def matlab_variable(name: str, shape: tuple[int, ...], matlab_class: str) -> Variable:
    if matlab_class in _NUMERIC_CLASSES:
        return Variable(name, shape, matlab_class, np.dtype(matlab_class))
    if matlab_class in _ADVICE:
        return Variable(name, shape, matlab_class, advice=_ADVICE[matlab_class].format(name=name))
    return Variable(name, shape, matlab_class)


class MatlabFile(ArrayFile):
    format = "MATLAB"

    def _list(self) -> list[Variable]:
        return [
            matlab_variable(*header) for header in self._headers() if not header[0].startswith("__")
        ]

    def _headers(self) -> Iterator[tuple[str, tuple[int, ...], str]]:
        """SciPy's whosmat, one variable at a time.

        On a whole file it fails at the first string, table or datetime, and overlooks truncation.
        """
        with self.path.open("rb") as file:
            file_header = file.read(_FILE_HEADER_BYTES)
            order = _BYTE_ORDERS.get(file_header[_FILE_HEADER_BYTES - 2 :])
            if order is None:  # -v4, which has neither this header nor objects
                yield from scipy.io.whosmat(file)
                return
            while tag := file.read(8):
                _, length = struct.unpack(f"{order}II", tag)
                end = file.tell() + length
                if end > self.path.stat().st_size:
                    raise EOFError("it ends inside a variable")
                start = file.read(min(length, _VARIABLE_START_BYTES))
                try:
                    yield from scipy.io.whosmat(io.BytesIO(file_header + tag + start))
                except TypeError:
                    yield "<unnamed>", (), "object"
                file.seek(end)

    def _read(self, variable: Variable) -> np.ndarray:
        with self.path.open("rb") as file:
            values = scipy.io.loadmat(file, variable_names=[variable.name])[variable.name]
        # MATLAB stores whole doubles as small integers. SciPy's mat_dtype would restore the
        # class as well, but discards imaginary parts.
        if values.dtype.kind == "c":
            return values.astype(f"c{8 if variable.kind == 'single' else 16}", copy=False)
        return values.astype(variable.number_type, copy=False)
