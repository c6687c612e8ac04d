"""ide2net has finite-alphabet precoders for massive MU-MIMO. See docs/python.md.

Names load on first use, so that the command line can answer without importing torch.
"""

import importlib
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ide2net.errors import DivergenceError, InputError, MismatchWarning, import_extra

if TYPE_CHECKING:
    from ide2net.channels.files.reading import read_channels as read_channels
    from ide2net.formats.results import read_results as read_results
    from ide2net.kernels.simd.threads import set_threads as set_threads
    from ide2net.networks.stored import load as load
    from ide2net.networks.stored import pretrained as pretrained
    from ide2net.networks.stored import save as save
    from ide2net.precoders.core.base import Precoder as Precoder
    from ide2net.precoders.core.custom import Custom as Custom
    from ide2net.precoders.core.projection import Projection as Projection
    from ide2net.precoders.core.registry import precoder as precoder
    from ide2net.precoders.core.shapes import Precoded as Precoded
    from ide2net.simulation.interface import simulate as simulate
    from ide2net.simulation.scoring.interface import score as score
    from ide2net.simulation.sionna_precoder import SionnaPrecoder as SionnaPrecoder
    from ide2net.simulation.streams import stream as stream
    from ide2net.training.batch import Batch as Batch
    from ide2net.training.data import ChannelDataModule as ChannelDataModule
    from ide2net.training.interface import train as train
    from ide2net.training.module import PrecoderModule as PrecoderModule
    from ide2net.training.objective import Received as Received

__version__ = "0.1.0"

# Each public name is imported from its module when it is first used.
_MODULE_OF_NAME = {
    "Batch": "training.batch",
    "Custom": "precoders.core.custom",
    "Precoded": "precoders.core.shapes",
    "Precoder": "precoders.core.base",
    "Projection": "precoders.core.projection",
    "Received": "training.objective",
    "SionnaPrecoder": "simulation.sionna_precoder",
    "load": "networks.stored",
    "precoder": "precoders.core.registry",
    "pretrained": "networks.stored",
    "read_channels": "channels.files.reading",
    "read_results": "formats.results",
    "save": "networks.stored",
    "score": "simulation.scoring.interface",
    "set_threads": "kernels.simd.threads",
    "simulate": "simulation.interface",
    "stream": "simulation.streams",
    "train": "training.interface",
}
# These need Lightning, which comes with the optional extra "train".
_MODULE_OF_LIGHTNING_NAME = {
    "ChannelDataModule": "training.data",
    "PrecoderModule": "training.module",
}

__all__ = ["DivergenceError", "InputError", "MismatchWarning"]
__all__ += list(_MODULE_OF_NAME)
if find_spec("pytorch_lightning"):  # so that `import *` also works without the extra
    __all__ += list(_MODULE_OF_LIGHTNING_NAME)


def __getattr__(name: str) -> Any:
    """Import the module that defines a public name, and return what the name stands for."""
    if name in _MODULE_OF_LIGHTNING_NAME:
        module = import_extra(f"ide2net.{_MODULE_OF_LIGHTNING_NAME[name]}", "train")
    elif name in _MODULE_OF_NAME:
        module = importlib.import_module(f"ide2net.{_MODULE_OF_NAME[name]}")
    else:
        raise AttributeError(f"module 'ide2net' has no attribute {name!r}")
    return getattr(module, name)


def __dir__() -> list[str]:
    """List the public names, loaded or not, for tab completion."""
    return [*__all__, "__version__"]
