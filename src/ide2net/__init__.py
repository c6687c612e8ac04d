"""Finite-alphabet precoders for massive MU-MIMO. See docs/python.md.

Names load on first use, so that the command line can answer without importing torch.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ide2net.errors import DivergenceError, InputError, MismatchWarning

if TYPE_CHECKING:
    from ide2net.channels.files.reading import read_channels
    from ide2net.formats.results import read_results
    from ide2net.kernels.threads import set_threads
    from ide2net.precoders.base import Precoded, Precoder
    from ide2net.precoders.custom import Custom
    from ide2net.precoders.projection import Projection
    from ide2net.precoders.registry import precoder
    from ide2net.simulation.interface import simulate
    from ide2net.stored import load, pretrained, save
    from ide2net.training.interface import train

__version__ = "0.1.0"
__all__ = [
    "Custom",
    "DivergenceError",
    "InputError",
    "MismatchWarning",
    "Precoded",
    "Precoder",
    "Projection",
    "load",
    "precoder",
    "pretrained",
    "read_channels",
    "read_results",
    "save",
    "set_threads",
    "simulate",
    "train",
]

_HOMES = {
    "Custom": "precoders.custom",
    "Precoded": "precoders.base",
    "Precoder": "precoders.base",
    "Projection": "precoders.projection",
    "load": "stored",
    "precoder": "precoders.registry",
    "pretrained": "stored",
    "read_channels": "channels.files.reading",
    "read_results": "formats.results",
    "save": "stored",
    "set_threads": "kernels.threads",
    "simulate": "simulation.interface",
    "train": "training.interface",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ide2net' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ide2net.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
