"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba

from ide2net.kernels.simd.cache import cached


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point: cached on disk, and free of the GIL so that threads can share its work."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    return cached(compiled, function)


def routine(function: Callable[..., Any], forceinline: bool = False) -> Any:
    """A function that only kernels call."""
    return numba.njit(
        error_model="numpy", forceinline=forceinline, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A routine of the inner loops."""
    return routine(function, forceinline=True)
