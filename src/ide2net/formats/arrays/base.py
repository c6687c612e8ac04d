"""What the formats share: a list of variables from the headers first, values only on request."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ide2net.errors import InputError

MAX_GB = 2.0
UNNAMED = "data"  # the one variable of a format that has no names

# The names of the real and the imaginary field in a compound complex number.
_COMPLEX_FIELDS = [("real", "imag"), ("r", "i"), ("re", "im"), ("real", "imaginary")]
_KIND_NAMES = {"S": "text", "U": "text", "V": "record"}  # by NumPy's letter for the type
_MOST_LISTED = 12  # variables in a message


@dataclass(frozen=True)
class Variable:
    """What a file's headers say about one of its variables.

    Args:
        name: its name, or a path such as a/b/c if it lies inside a container.
        shape: its shape as the writing program showed it.
        kind: its type, in the format's own words.
        number_type: the type of one real number in it, or None if it is no numeric array.
        advice: what the user can do if it is no numeric array.
        elements: how many elements of cells or struct arrays hold it, each with one such array.
    """

    name: str
    shape: tuple[int, ...]
    kind: str
    number_type: np.dtype | None = None
    advice: str = "save it as a plain numeric array"
    elements: int = 1

    @property
    def size(self) -> int:
        """The number of values in one element."""
        return math.prod(self.shape)

    @property
    def complex_bytes(self) -> int:
        """The memory that all its values take as complex numbers.

        Real ones count the same, since a MATLAB header, as SciPy reports it, may hide either.
        """
        is_single = self.number_type in (np.float16, np.float32)
        bytes_per_value = 8 if is_single else 16
        return self.elements * self.size * bytes_per_value

    def __str__(self) -> str:
        shape = "×".join(map(str, self.shape))
        details = f"{shape} {self.kind}".strip()
        if self.elements > 1:
            details += f", in each of {self.elements} elements"
        return f"{self.name} ({details})"


class ArrayFile(ABC):
    """The reader of one file. A subclass names its `format`, and writes `_list` and `_read`.

    Args:
        path: the file.
        max_gb: the most memory to use where listing the variables means unpacking the file.
    """

    format: str

    def __init__(self, path: Path, max_gb: float = MAX_GB) -> None:
        self.path = path
        self.max_gb = max_gb
        self.notes: list[str] = []  # choices made in reading that the user should hear of

    @abstractmethod
    def _list(self) -> list[Variable]:
        """Return all variables, from the headers alone where the format allows that."""

    @abstractmethod
    def _read(self, variable: Variable) -> np.ndarray | list[np.ndarray]:
        """Return a numeric variable that `_list` gave: its array, or one for each element."""

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The file's variables, by name."""
        with self._explaining_damage("its headers"):
            return {variable.name: variable for variable in self._list()}

    def contents(self) -> str:
        """List the variables in one line, for an error message."""
        listed = [str(variable) for variable in self.variables.values()]
        if len(listed) > _MOST_LISTED:
            listed[_MOST_LISTED:] = [f"and {len(listed) - _MOST_LISTED} more"]
        return ", ".join(listed) or "no variables"

    def numeric(self, name: str) -> Variable:
        """Return the variable of that name, or raise an `InputError` unless it is numeric."""
        if name not in self.variables:
            raise InputError(
                f"{self.path} has no variable {name!r}. It holds {self.contents()}: "
                "name one of these."
            )
        variable = self.variables[name]
        if variable.number_type is None:
            raise InputError(f"{self.path}: {variable} is no numeric array: {variable.advice}.")
        return variable

    def read(self, name: str) -> list[np.ndarray]:
        """Return an array for each element of a variable, with the axes in the writer's order.

        The caller checks the size first, with `check_size`.
        """
        variable = self.numeric(name)
        with self._explaining_damage(f"variable {name}"):
            values = self._read(variable)
            elements = values if isinstance(values, list) else [values]
            return [decoded(element) for element in elements]

    @contextmanager
    def _explaining_damage(self, place: str) -> Iterator[None]:
        """Turn a library's failure to read `place` into a one-line `InputError`."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # the libraries raise a dozen types for a damaged file
            in_one_line = " ".join(str(error).split())
            cause = in_one_line[:120] or type(error).__name__
            raise InputError(
                f"{self.path}: cannot read {place} as {self.format} ({cause}). "
                "The file is truncated or damaged: copy or save it again."
            ) from error


def check_size(what: str, needed_bytes: int, max_gb: float) -> None:
    """Raise an `InputError` that names `what` if it needs more than `max_gb` of memory."""
    if needed_bytes > max_gb * 1e9:
        raise InputError(
            f"{what} needs {needed_bytes / 1e9:.3g} GB of memory, over the limit "
            f"max_gb={max_gb:g}: save a part, or with channel=file raise channel.max_gb."
        )


def describe(name: str, shape: tuple[int, ...], dtype: np.dtype) -> Variable:
    """Return the variable for an array of a NumPy type, which may be a compound complex number."""
    if fields := _complex_fields(dtype):
        real, imag = fields
        number_type = np.result_type(dtype[real], dtype[imag])
        return Variable(name, shape, f"complex {number_type.name}", number_type)
    if dtype.kind in "fc":
        return Variable(name, shape, dtype.name, np.finfo(dtype.type).dtype)
    if dtype.kind in "iu":
        return Variable(name, shape, dtype.name, dtype.newbyteorder("="))
    if dtype.hasobject:
        advice = "objects are never unpickled, so save a plain numeric array"
        return Variable(name, shape, "object", advice=advice)
    return Variable(name, shape, _KIND_NAMES.get(dtype.kind, dtype.name))


def _complex_fields(dtype: np.dtype) -> tuple[str, str] | None:
    """Return the names of the real and the imaginary field, if the type is a compound of those."""
    fields = dtype.names or ()
    if len(fields) != 2:
        return None
    by_lower_case = {field.lower(): field for field in fields if dtype[field].kind in "fiu"}
    for real, imag in _COMPLEX_FIELDS:
        if by_lower_case.keys() == {real, imag}:
            return by_lower_case[real], by_lower_case[imag]
    return None


def decoded(values: np.ndarray) -> np.ndarray:
    """Return stored values as plain real or complex numbers."""
    if fields := _complex_fields(values.dtype):
        real, imag = fields
        return join_parts(values[real], values[imag])
    return values.astype(values.dtype.newbyteorder("="), copy=False)  # torch needs native order


def join_parts(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    """Return real + 1j * imag, without its temporary arrays or its NaN from an infinite part."""
    values = np.empty(real.shape, np.result_type(real, imag, np.complex64))
    values.real = real
    values.imag = imag
    return values
