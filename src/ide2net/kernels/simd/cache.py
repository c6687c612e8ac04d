"""Keeps compiled kernels on disk.

Numba watches only a kernel's own file, and lets two kinds of processor take the same file name.
So a folder is named after the processor and all kernel sources. Any fault in it costs a
compilation, never the run.
"""

import contextlib
import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numba
from llvmlite import binding
from numba.core import caching, codegen
from numba.core.dispatcher import Dispatcher
from numba.misc.appdirs import user_cache_dir

from ide2net.kernels.simd.lowering import LANES

_KERNELS = Path(__file__).parents[1]
_PACKAGE_CACHE = _KERNELS / "__pycache__"

log = logging.getLogger("ide2net")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def _sources_digest() -> str:
    """Return a hash of all the kernels' source files."""
    paths = sorted(_KERNELS.rglob("*.py"))
    return _digest(b"".join(path.read_bytes() for path in paths))


def _processor_digest() -> str:
    """Return a hash of the processor, Numba's settings for it, the lanes, and Numba's version."""
    host = (binding.get_host_cpu_name(), codegen.get_host_cpu_features())
    settings = (numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.ENABLE_AVX)
    description = repr((host, settings, LANES, numba.__version__))
    return _digest(description.encode())


def _remove_outdated(sources: str) -> None:
    """Delete the package's caches of other sources. Those elsewhere may serve another release."""
    for path in _PACKAGE_CACHE.glob("ide2net-*"):
        if sources not in path.name:
            shutil.rmtree(path, ignore_errors=True)


@cache
def folder() -> Path | None:
    """Return the folder for compiled kernels, or None if there is no place to write to.

    It lies in the first writable one of NUMBA_CACHE_DIR, the package and the user's cache.
    """
    sources = _sources_digest()
    name = f"ide2net-{sources}-{_processor_digest()}"
    _remove_outdated(sources)
    for base in (numba.config.CACHE_DIR, _PACKAGE_CACHE, user_cache_dir("numba")):
        if not base:
            continue
        path = Path(base, name)
        with contextlib.suppress(OSError):
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
            return path
    return None


@cache  # once in a process
def _announce_compiling() -> None:
    log.info("Compiling kernels for this processor. They are kept, so later runs start sooner.")


class _Locator(caching._CacheLocator):
    """Points Numba to `folder()`."""

    @classmethod
    def from_function(cls, function: object, file: str) -> "_Locator":
        return cls()

    def get_disambiguator(self) -> str:
        return "0"  # no two kernels of a file share a name

    def get_cache_path(self) -> str:
        return os.fspath(folder() or "")

    def get_source_stamp(self) -> int:
        return 0  # the folder's name has it


class _Implementation(caching.CompileResultCacheImpl):
    """Makes Numba use that locator and no other."""

    _locator_classes = (_Locator,)


class _ForgivingCache(caching.FunctionCache):
    """A cache that compiles again, or goes without saving, where Numba's would raise."""

    _impl_class = _Implementation

    def load_overload(self, signature: object, context: object) -> object:
        try:
            compiled = super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            compiled = None
            with contextlib.suppress(OSError):
                self.flush()
        if compiled is None:
            _announce_compiling()
        return compiled

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(Exception):  # a full disk, or an index that stays damaged
            super().save_overload(signature, compiled)


def cached(dispatcher: Dispatcher, function: Callable[..., object]) -> Dispatcher:
    """Give a function's dispatcher a cache in `folder()`, as `cache=True` would, and return it."""
    if folder() is not None:
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher
