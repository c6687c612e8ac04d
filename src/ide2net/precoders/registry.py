"""Precoders by name."""

import importlib
import inspect
import pkgutil
from functools import cache
from pathlib import Path
from typing import Any

from ide2net.errors import InputError, one_of
from ide2net.precoders.base import BY_NAME, Precoder


@cache
def _import_algorithms() -> None:
    """A class registers its name when its file is imported."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        importlib.import_module(f"{__package__}.{module.name}")


def names() -> list[str]:
    _import_algorithms()
    return sorted(BY_NAME)


def option_names(kind: type[Precoder]) -> list[str]:
    constructors = (base.__init__ for base in kind.__mro__ if issubclass(base, Precoder))
    parameters = (p for f in constructors for p in inspect.signature(f).parameters.values())
    return list(dict.fromkeys(p.name for p in parameters if p.kind is p.KEYWORD_ONLY))


def precoder(name: str, **options: Any) -> Precoder:
    """Build a precoder. `T` and `iterations` both set the number of layers.

    All take `alphabet`, `refine` ("mse" or "ber"), `sweeps`, and `modulation` for refine="ber".
    """
    kind = BY_NAME[one_of("precoder", name, names())]
    known = option_names(kind)
    if "T" in options and "iterations" in options:
        raise InputError("T and iterations mean the same: give one of them.")
    for typed, own in (("T", "iterations"), ("iterations", "T")):
        if typed in options and own in known:
            options[own] = options.pop(typed)
    for key in options:
        one_of(f"{name} option", key, known)
    return kind(**options)
