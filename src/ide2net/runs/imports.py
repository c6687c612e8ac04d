"""Importing large libraries without paying the garbage collector for them."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_MODULES = 100


@contextmanager
def long_lived_imports() -> Iterator[None]:
    """Torch, MLflow and Lightning make a million objects that live as long as the process.

    Searching those for garbage, while they load and again at exit, would take half of a short job.
    """
    modules, was_enabled = len(sys.modules), gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # Later jobs of a sweep import nothing, and their garbage must not be kept.
        if len(sys.modules) > modules + _MANY_MODULES:
            gc.freeze()
        if was_enabled:
            gc.enable()
