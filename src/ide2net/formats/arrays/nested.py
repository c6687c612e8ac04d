"""Arrays inside structs, cells, dicts and lists, by paths such as a/b/c.

A path names fields only. Where it passes through several elements, it has an array for each.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ide2net.formats.arrays.base import Variable, describe

Leaves = dict[str, list[np.ndarray]]
_MAX_DEPTH = 32  # a list can hold itself


def leaves_of(tree: object, name: str, as_array: Callable[[object], np.ndarray | None]) -> Leaves:
    """`as_array` gives the values of a leaf, or None if it is no numeric array."""
    found: Leaves = defaultdict(list)
    for path, leaf in _walk(tree, name, _MAX_DEPTH):
        if (array := as_array(leaf)) is not None:
            found[path].append(array)
    return dict(found)


def _walk(node: object, path: str, depth: int) -> Iterator[tuple[str, object]]:
    if depth == 0:
        raise ValueError("it is nested too deeply")
    if isinstance(node, np.void) and node.dtype.names:
        node = {field: node[field] for field in node.dtype.names}
    elif isinstance(node, np.ndarray) and node.dtype.hasobject:
        node = list(np.asarray(node).ravel(order="F"))  # MATLAB's order of elements
    if isinstance(node, Mapping):
        for field, child in node.items():
            yield from _walk(child, f"{path}/{field}".lstrip("/"), depth - 1)
    elif isinstance(node, list | tuple):
        for child in node:
            yield from _walk(child, path, depth - 1)
    else:
        yield path, node


def variable_of(name: str, arrays: list[np.ndarray]) -> Variable:
    """It has the shape of the largest element."""
    kind = np.result_type(*{array.dtype for array in arrays})
    largest = max(arrays, key=lambda array: array.size)
    return replace(describe(name, largest.shape, kind), elements=len(arrays))


def alike(arrays: list[np.ndarray]) -> list[np.ndarray]:
    """In one type. MATLAB stores an element of whole numbers, such as all zeros, as integers."""
    kind = np.result_type(*{array.dtype for array in arrays})
    return [array.astype(kind, copy=False) for array in arrays]
