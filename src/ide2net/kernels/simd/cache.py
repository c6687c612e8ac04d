"""Where compiled kernels are kept.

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
from typing import Any

import numba
from llvmlite import binding
from numba.core import caching, codegen
from numba.misc.appdirs import user_cache_dir

_KERNELS = Path(__file__).parents[1]

log = logging.getLogger("ide2net")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


@cache
def folder() -> Path | None:
    """The first place that can be written: NUMBA_CACHE_DIR, the package, the user's cache."""
    sources = _digest(b"".join(path.read_bytes() for path in sorted(_KERNELS.rglob("*.py"))))
    host = binding.get_host_cpu_name(), codegen.get_host_cpu_features()
    chosen = numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.ENABLE_AVX
    name = f"ide2net-{sources}-{_digest(repr((host, chosen, numba.__version__)).encode())}"
    own = _KERNELS / "__pycache__"
    for outdated in own.glob("ide2net-*"):  # elsewhere, another release may still use them
        if sources not in outdated.name:
            shutil.rmtree(outdated, ignore_errors=True)
    for base in filter(None, (numba.config.CACHE_DIR, own, user_cache_dir("numba"))):
        with contextlib.suppress(OSError):
            Path(base, name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=Path(base, name)).close()
            return Path(base, name)
    return None


@cache  # once in a process
def _announce_compiling() -> None:
    log.info("Compiling kernels for this processor. They are kept, so later runs start sooner.")


class _Locator(caching._CacheLocator):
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
    _locator_classes = (_Locator,)


class _ForgivingCache(caching.FunctionCache):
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


def cached(dispatcher: Any, function: Callable[..., Any]) -> Any:
    """What Numba's `cache=True` does, with the folder above."""
    if folder() is not None:
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher
