"""The options that a network was built with, held against those that go with its weights."""

import contextlib
import inspect
import json
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from torch import nn

from ide2net.errors import InputError, MismatchWarning
from ide2net.formats.older_files import options_of_form
from ide2net.formats.weights import Weights
from ide2net.link import alphabets
from ide2net.link.constellations import constellation
from ide2net.link.fields import TOLD_TO_PRECODERS
from ide2net.link.frontends.base import frontend_of
from ide2net.link.receivers.base import receiver_of
from ide2net.link.waveforms import waveform_of
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.custom import Custom
from ide2net.precoders.core.registry import option_defaults

# These are chosen where the weights are used, so they are not part of the model.
NOT_STORED = ("T", "iterations", "refine", "sweeps", "tries", *TOLD_TO_PRECODERS)
_FOR_TRAINING_ONLY = ("tied", "frozen")
# For each part of the link: the precoder's attribute, and what makes it from any of its spellings.
_LINK: dict[str, tuple[str, Callable[[Any], object]]] = {
    "alphabet": ("alphabet", alphabets.alphabet),
    "modulation": ("constellation", constellation),
    "receiver": ("receiver", receiver_of),
    "waveform": ("waveform", waveform_of),
    "frontend": ("frontend", frontend_of),
}


def users_module(network: Precoder) -> nn.Module | None:
    """Return the user's own module inside a wrapper, or None if it is no such wrapper."""
    if isinstance(network, Custom) and isinstance(network.function, nn.Module):
        return network.function
    return None


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that a weights file can hold, as they would come back from it."""
    plain = {}
    for key, value in options.items():
        with contextlib.suppress(TypeError, ValueError):
            plain[key] = json.loads(json.dumps(value, default=_python_number))
    return plain


def _python_number(value: object) -> object:
    if not isinstance(value, np.generic):
        raise TypeError(value)
    return value.item()


def effective_options(module: nn.Module) -> dict[str, Any]:
    """Return the value of each of the constructor's arguments, as far as the module shows it.

    Any module may keep an argument as an attribute of the same name. A `Precoder` also remembers
    those that it was given by name, and has the defaults for the rest.
    """
    defaults = option_defaults(type(module))
    attributes = {key: value for key, value in vars(module).items() if key in defaults}
    if not isinstance(module, Precoder):
        return attributes
    known = {key: value for key, value in defaults.items() if value is not inspect.Parameter.empty}
    return known | attributes | module.options


def attributes_of(network: Precoder) -> dict[str, Any]:
    """Return the options that decide what the network does with its weights."""
    module = users_module(network)
    if module is not None:
        return plain_options(effective_options(module))
    skipped = (*NOT_STORED, *_FOR_TRAINING_ONLY, *network.scalars)
    options = effective_options(network)
    return plain_options({key: value for key, value in options.items() if key not in skipped})


def warn_of_other_options(network: Precoder, weights: Weights) -> None:
    """Warn if the network was built with other options than the one that the weights are from."""
    trained = weights.attributes
    if not trained and users_module(network) is None:  # the file has those that were given
        trained = plain_options(option_defaults(type(network)) | weights.options)
    trained = {key: trained[key] for key in trained if key not in options_of_form(network.name)}

    changes: dict[str, tuple[object, object]] = {}
    for then, now in ((trained, attributes_of(network)), (weights.arguments, network.arguments)):
        shared = (key for key in then if key in now)
        changes |= {key: (then[key], now[key]) for key in shared if then[key] != now[key]}
    if changes:
        was = ", ".join(f"{key}={then!r}" for key, (then, _) in changes.items())
        used = ", ".join(f"{key}={now!r}" for key, (_, now) in changes.items())
        warnings.warn(
            f"{network.name} was trained with {was} but is used with {used}. "
            "Its weights may not suit that.",
            MismatchWarning,
            stacklevel=3,
        )


def check_built_with(network: Precoder, options: Mapping[str, Any]) -> None:
    """Refuse options that a finished network lacks, and that only its constructor could apply."""
    for key, value in options.items():
        if not _has_option(network, key, value):
            raise InputError(
                f"load cannot change {key} of the network in `into`: build it with {key}={value!r}."
            )


def _has_option(network: Precoder, key: str, value: object) -> bool:
    if key in ("T", "iterations"):
        return value == network.layers
    if key in _LINK and value is not None:
        attribute, made_from = _LINK[key]
        return made_from(value) == getattr(network, attribute)
    effective = effective_options(network)
    as_plain = plain_options({"given": value, "effective": effective.get(key)})
    if len(as_plain) < 2:
        return value is effective.get(key)
    return key in effective and as_plain["given"] == as_plain["effective"]
