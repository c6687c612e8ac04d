"""What a name, weights, T and options mean, for the command line and the library alike."""

import logging
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ide2net.choices.options import Spec, as_list
from ide2net.errors import InputError, MismatchWarning
from ide2net.formats.records import weight_files
from ide2net.formats.weights import SHIPPED, UNTRAINED, Weights, read_weights
from ide2net.link.fields import TOLD_TO_PRECODERS, told_to_precoders
from ide2net.networks import stored
from ide2net.precoders.core.base import PRECODERS, Precoder
from ide2net.precoders.core.registry import kind_of, option_names, precoder

_USUAL_DEPTH = 20

log = logging.getLogger("ide2net")

# Builds the user's own precoder from T, the options of the link, and any weights that it will get.
Factory = Callable[[int | None, Mapping[str, Any], Weights | None], Precoder]


@dataclass(frozen=True)
class Request:
    """One precoder as it was asked for. Several depths or weights files make several of it."""

    name: str | None = None
    weights: Sequence[str] = ()  # paths, SHIPPED or UNTRAINED
    depths: Sequence[int] = ()
    label: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    factory: Factory | None = None


class Resolved(NamedTuple):
    """One precoder, ready to run."""

    label: str
    precoder: Precoder
    file: Path | None  # the user's weights, if it has them


def request_of(entry: Spec, shared: Mapping[str, Any], T: int | None = None) -> Request:
    """Read one entry of a list of precoders.

    Args:
        entry: a name, or a mapping with `name` or `weights`, and `T`, `label` and options.
        shared: the options for all precoders. The entry may replace all but those of the link.
        T: replaces the entry's own.
    """
    keys = {"name": entry} if isinstance(entry, str) else dict(entry)
    name = keys.pop("name", None)
    weights = as_list(keys.pop("weights", None))
    label = keys.pop("label", None)
    depths = as_list(keys.pop("T", None)) + as_list(keys.pop("iterations", None))
    for key in sorted(keys.keys() & set(TOLD_TO_PRECODERS)):
        problem = f"All precoders share one link, so the {key} of a single entry has no effect."
        warnings.warn(f"{problem} Give it for the whole run.", MismatchWarning, stacklevel=2)
    given = {**shared, **keys}
    options = {key: value for key, value in given.items() if key not in TOLD_TO_PRECODERS}
    options |= told_to_precoders(shared)
    if shared.get("refine") and name in PRECODERS.names() and _skips_refine(PRECODERS.find(name)):
        options["refine"] = None
    return Request(name, weights, as_list(T) or depths, label, options)


def _skips_refine(precoder: Precoder | type[Precoder]) -> bool:
    """Say whether it goes without the refinement that was asked for, and if so, tell the user."""
    if not precoder.quantised:
        log.info(f"{precoder.name} is unquantised, so refine does not apply to it.")
    return not precoder.quantised


def resolve(requests: Iterable[Request], for_training: bool = False) -> list[Resolved]:
    """Build the precoders. A network without weights gets the shipped ones, except to train."""
    precoders = [resolved for request in requests for resolved in _expand(request, for_training)]
    curves = Counter((resolved.label, resolved.precoder.layers) for resolved in precoders)
    for index, (label, network, file) in enumerate(precoders):
        if file and curves[label, network.layers] > 1:
            precoders[index] = Resolved(f"{label} ({file.parent})", network, file)
    return precoders


def ships(name: str | None, waveform: Spec) -> bool:
    """Say whether this is a network whose weights come with the package."""
    return _can_be_trained(name, waveform) and stored.has_shipped_weights(str(name))


def _can_be_trained(name: str | None, waveform: Spec) -> bool:
    return name is not None and kind_of(name, waveform).learned


def _default_weights(request: Request, for_training: bool) -> str:
    waveform = request.options["waveform"]
    if for_training or not _can_be_trained(request.name, waveform):
        return UNTRAINED
    if ships(request.name, waveform):
        return SHIPPED
    log.warning(f"No weights ship for {request.name}, so it runs untrained: train it first.")
    return UNTRAINED


def _expand(request: Request, for_training: bool) -> list[Resolved]:
    """Return a precoder for each depth or weights file of the request, the shallowest first."""
    weights = list(request.weights) or [_default_weights(request, for_training)]
    built: list[tuple[Precoder, Path | None]]
    if weights == [UNTRAINED]:
        built = [(_untrained(request, T), None) for T in as_list(request.depths) or [None]]
    elif weights == [SHIPPED]:
        depths = request.depths or [_USUAL_DEPTH]
        files = [stored.shipped_path(str(request.name), T, request.options) for T in depths]
        log.info(f"Using the shipped weights {', '.join(file.stem for file in files)}.")
        built = [(_trained(request, file), None) for file in files]
    else:
        built = [(_trained(request, file), file) for file in _files(request)]
    built.sort(key=lambda pair: pair[0].layers or 0)
    return [
        Resolved(str(request.label or network.label()), network, file) for network, file in built
    ]


def _files(request: Request) -> list[Path]:
    files = weight_files(request.weights)
    if request.depths:
        files = [file for file in files if read_weights(file).layers in request.depths]
    if not files:
        raise InputError(
            f"{', '.join(map(str, request.weights))} holds no weights with T={request.depths[0]}: "
            "leave T unset."
        )
    return files


def _untrained(request: Request, T: int | None) -> Precoder:
    if request.factory:
        return _from_factory(request.factory, T, request.options)
    options = dict(request.options)
    known = option_names(kind_of(request.name, options["waveform"]))
    if T is not None and {"T", "iterations"} & set(known):
        options["T"] = T
    elif T is not None:
        log.info(f"{request.name} has no layers, so T does not apply to it.")
    return precoder(str(request.name), **options)


def _from_factory(
    factory: Factory, T: int | None, options: Mapping[str, Any], weights: Weights | None = None
) -> Precoder:
    """Build the user's own precoder, and refine it as a built-in one would be."""
    unrefined = {key: value for key, value in options.items() if key != "refine"}
    network = factory(T, unrefined, weights)
    if options["refine"] and not _skips_refine(network):
        network.add_refinement(options["refine"], options["sweeps"])
    return network


def _trained(request: Request, file: Path) -> Precoder:
    weights = read_weights(file)
    if request.factory:
        network = _from_factory(request.factory, weights.layers, request.options, weights)
        return stored.load(file, into=network)
    stored.check_needs_no_code(weights, file)
    if request.name not in (None, weights.model):
        raise InputError(
            f"{file} holds {weights.model}, not {request.name}: leave model unset, "
            "or drop the name from its entry of precoders."
        )
    if scalars := request.options.keys() & weights.parameters.keys():
        raise InputError(
            f"The weights set {min(scalars)}: to choose it yourself, add weights=untrained."
        )
    return stored.load(file, **request.options)
