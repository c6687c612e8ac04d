"""HDF5: plain, as MATLAB -v7.3 writes it, and as Octave -hdf5 does.

MATLAB and Octave store their column-major arrays with the axes reversed. That is undone here.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ide2net.errors import import_extra
from ide2net.formats.arrays.base import ArrayFile, Variable, describe
from ide2net.formats.arrays.matlab import matlab_variable

_OTHER_FILES = "links are not followed, so name the file and the dataset that hold the values"


@dataclass(frozen=True)
class _Entry:
    variable: Variable
    location: str = ""
    reversed_axes: bool = False


class Hdf5File(ArrayFile):
    format = "HDF5"

    def _list(self) -> list[Variable]:
        self._h5py = import_extra("h5py", "hdf5")
        with self._h5py.File(self.path, "r") as file:
            entries = self._walk(file, prefix="", visited={file["/"].id})
            self._entries = {entry.variable.name: entry for entry in entries}
        return [entry.variable for entry in self._entries.values()]

    def _read(self, variable: Variable) -> np.ndarray:
        entry = self._entries[variable.name]
        with self._h5py.File(self.path, "r") as file:
            values = np.asarray(file[entry.location][()])
        return values.T if entry.reversed_axes else values

    def _walk(self, group: Any, prefix: str, visited: set[Any]) -> Iterator[_Entry]:
        for key in group:
            if key in ("#refs#", "#subsystem#"):  # MATLAB's store for cells and objects
                continue
            name = prefix + key
            node = self._child(group, key)
            from_octave = node is not None and "OCTAVE_NEW_FORMAT" in node.attrs
            empty = from_octave and "OCTAVE_EMPTY_MATRIX" in node.attrs
            octave_type = self._octave_type(node) if from_octave else ""
            if from_octave:
                node = self._child(node, "value")
            if node is None:
                yield _Entry(Variable(name, (), "link", advice=_OTHER_FILES))
            elif empty or "MATLAB_empty" in node.attrs:  # the dataset holds the shape, not values
                yield _Entry(Variable(name, (), "empty", advice="save it with its values"))
            elif "MATLAB_sparse" in node.attrs or "sparse" in octave_type:
                yield _Entry(matlab_variable(name, (), "sparse"))
            elif any(word in octave_type for word in ("cell", "string", "bool", "range")):
                yield _Entry(matlab_variable(name, (), octave_type))
            elif isinstance(node, self._h5py.Dataset):
                yield self._dataset(name, node, from_octave)
            elif isinstance(node, self._h5py.Group) and node.id not in visited:
                visited.add(node.id)  # hard links can form a cycle
                yield from self._walk(node, f"{name}/", visited)

    def _child(self, group: Any, key: str) -> Any:
        """None where reading could open another file. A soft link can lead to an external one."""
        if not isinstance(group.get(key, getlink=True), self._h5py.HardLink):
            return None
        node = group[key]
        elsewhere = isinstance(node, self._h5py.Dataset) and (node.is_virtual or node.external)
        return None if elsewhere else node

    def _octave_type(self, group: Any) -> str:
        node = self._child(group, "type")
        is_word = node is not None and node.shape == () and node.dtype.itemsize < 100
        return _text(node[()]) if is_word else ""

    def _dataset(self, name: str, dataset: Any, from_octave: bool) -> _Entry:
        if dataset.shape is None:
            return _Entry(Variable(name, (), "empty", advice="save it with its values"))
        matlab_class = _text(dataset.attrs.get("MATLAB_class", ""))
        variable = describe(name, dataset.shape, dataset.dtype)
        if not matlab_class and not from_octave:
            return _Entry(variable, dataset.name)
        self.format = "Octave HDF5" if from_octave else "MATLAB v7.3"
        variable = replace(variable, shape=dataset.shape[::-1])
        declared = matlab_variable(name, variable.shape, matlab_class)
        if matlab_class and declared.number_type is None:  # text and logicals look like integers
            variable = declared
        return _Entry(variable, dataset.name, reversed_axes=True)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
