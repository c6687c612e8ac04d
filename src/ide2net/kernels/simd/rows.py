"""Scratch rows, and moving data between ordinary arrays and lanes."""

import math
import threading
from typing import NamedTuple

import numpy as np

from ide2net.kernels.simd.jit import inlined, routine
from ide2net.kernels.simd.lanes import (
    LANES,
    Real,
    Row,
    as_complex,
    copy_number,
    dot,
    pair,
    row_at,
    splat,
    transpose,
)

TINY = 1e-30  # keeps divisions finite


class Arena(NamedTuple):
    """One thread's scratch memory. The caller owns it, so rows need no reference counts."""

    memory: np.ndarray
    used: np.ndarray


_kept = threading.local()


def arena(values: int) -> Arena:
    """Room for this many Real values, aligned to cache lines, and valid until the next call."""
    size = (values + 16) * LANES
    if getattr(_kept, "size", 0) < size:  # fresh pages would cost more than a small batch does
        _kept.memory, _kept.size = np.empty(size, np.float32), size
        _kept.start = -_kept.memory.ctypes.data % 64 // 4
    return Arena(_kept.memory[:size], np.array([_kept.start]))


@routine
def real_row(scratch: Arena, count: int) -> Row:
    start = scratch.used[0]
    scratch.used[0] += count * LANES
    if scratch.used[0] > scratch.memory.size:
        raise MemoryError("The kernel's arena is too small.")
    row = row_at(scratch.memory, start)
    for i in range(count):
        row[i] = 0.0
    return row


@inlined
def complex_row(scratch: Arena, count: int) -> Row:
    return as_complex(real_row(scratch, 2 * count))


@inlined
def clear(row: Row, count: int) -> None:
    for i in range(count):
        row[i] = pair(0.0, 0.0)


@inlined
def inner(x: Row, y: Row, count: int) -> Real:
    """Re(xᴴy)."""
    total = splat(0.0)
    for i in range(count):
        total += dot(x[i], y[i])
    return total


_RUN = 8  # numbers that `gather` keeps together: one user's entries in a tile of H


@routine
def gather(
    source: np.ndarray, picks: np.ndarray, start: int, count: int, target: Row, step: int, tile: Row
) -> None:
    """Lane l receives source[picks[l], start:start + count], in runs that are `step` runs apart."""
    width, whole = source.shape[1], count - count % LANES
    for first in range(0, whole, LANES):
        for lane in range(LANES):
            tile[lane] = row_at(source, picks[lane] * width + start + first)[0]
        transpose(tile)
        for i in range(LANES):
            target[(first + (i & -_RUN)) * step + i % _RUN] = tile[i]
    for lane in range(LANES):
        numbers = row_at(source, picks[lane] * width + start)
        for i in range(whole, count):
            copy_number(numbers, i, target, ((i & -_RUN) * step + i % _RUN) * LANES + lane)


@routine
def scatter(source: Row, target: np.ndarray, picks: np.ndarray, tile: Row) -> None:
    """target[picks[l]] receives lane l."""
    width = target.shape[1]
    whole = width - width % LANES
    for first in range(0, whole, LANES):
        for i in range(LANES):
            tile[i] = source[first + i]
        transpose(tile)
        for lane in range(LANES):
            row_at(target, picks[lane] * width + first)[0] = tile[lane]
    for lane in range(LANES):
        numbers = row_at(target, picks[lane] * width)
        for i in range(whole, width):
            copy_number(source, i * LANES + lane, numbers, i)


@inlined
def gather_all(source: np.ndarray, picks: np.ndarray, target: Row, tile: Row) -> None:
    gather(source, picks, np.intp(0), source.shape[1], target, np.intp(1), tile)


def table(array: np.ndarray, leading: int = 1) -> np.ndarray:
    """The array as a float32 matrix for `gather`, its `leading` axes merged into rows."""
    kind = np.complex64 if array.dtype.kind == "c" else np.float32
    # One memory layout and one set of flags, or Numba would compile each kernel several times.
    if array.dtype != kind or not array.flags.carray:
        array = np.array(array, kind, order="C")
    rows, width = math.prod(array.shape[:leading]), math.prod(array.shape[leading:])
    return array.reshape(rows, width).view(np.float32)
