"""How kernels are compiled and cached."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point: cached on disk, and free of the GIL so that threads can share its work."""
    return numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)


def routine(function: Callable[..., Any], forceinline: bool = False) -> Any:
    """A function that only kernels call."""
    return numba.njit(
        error_model="numpy", forceinline=forceinline, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A routine of the inner loops."""
    return routine(function, forceinline=True)


def _drop_stale_cache() -> None:
    """Numba watches only a kernel's own file, not the files of the routines that it calls."""
    folder = Path(__file__).parents[1]
    sources = b"".join(path.read_bytes() for path in sorted(folder.rglob("*.py")))
    cache = folder / "__pycache__"
    stamp = cache / f"{hashlib.sha256(sources).hexdigest()[:16]}.stamp"
    if not stamp.exists():
        # Nobody edits a read-only installation, so its cache cannot be stale.
        with contextlib.suppress(OSError):
            for stale in [*cache.glob("*.nb[ic]"), *cache.glob("*.stamp")]:
                stale.unlink(missing_ok=True)
            cache.mkdir(exist_ok=True)
            stamp.touch()


_drop_stale_cache()
