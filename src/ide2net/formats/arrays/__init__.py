"""Numeric arrays in MATLAB, HDF5, NumPy and CSV files. Nothing is unpickled."""

from ide2net.formats.arrays.base import ArrayFile, Variable
from ide2net.formats.arrays.reading import list_variables, open_arrays, read_variable
from ide2net.formats.arrays.writing import write_arrays

__all__ = [
    "ArrayFile",
    "Variable",
    "list_variables",
    "open_arrays",
    "read_variable",
    "write_arrays",
]
