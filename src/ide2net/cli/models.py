"""Builds the precoders that the settings name."""

import contextlib
import inspect
import logging
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import torch
from hydra.utils import get_object, instantiate

from ide2net import stored
from ide2net.cli.settings import SHIPPED, UNTRAINED, Settings, as_list, weight_files
from ide2net.errors import InputError
from ide2net.formats.weights import read_weights
from ide2net.link import alphabets
from ide2net.precoders.base import BY_NAME, Precoder
from ide2net.precoders.custom import Custom
from ide2net.precoders.registry import names, option_names, precoder
from ide2net.simulation.evaluation import Entry

_WRAPPER_KEYS = ("arrays", "batched", "quantised")

log = logging.getLogger("ide2net")


class Builder:
    """`inputs` collects the files that the precoders came from."""

    def __init__(self, settings: Settings, for_training: bool = False) -> None:
        self.settings, self.for_training, self.inputs = settings, for_training, list[Path]()
        sys.path += [p for p in (*settings["import_paths"], str(Path.cwd())) if p not in sys.path]

    def entries(self) -> list[Entry]:
        """Everything in `precoders`, and what `model` and `weights` name."""
        settings, typed = self.settings, self.settings["typed"]
        requests = [
            e if isinstance(e, dict) else {"name": e} for e in as_list(settings.get("precoders"))
        ]
        if not requests or settings["weights"] or "model" in typed:
            requests.append(self._main_request())
        built = [found for request in requests for found in self._expand(dict(request))]
        curves = Counter((label, p.layers) for label, p, _ in built)
        return [
            (f"{label} ({path})" if curves[label, p.layers] > 1 and path else label, p)
            for label, p, path in built
        ]

    def single(self) -> Entry:
        entries = self.entries()
        if len(entries) > 1:
            raise InputError(f"weights names {len(entries)} files: give one, or sweep with -m.")
        return entries[0]

    def _main_request(self) -> dict[str, Any]:
        model, weights, typed = (self.settings[key] for key in ("model", "weights", "typed"))
        request = {key: value for key, value in model.items() if key != "requires"}
        if request.get("tries") == 1 and "_target_" not in model:
            del request["tries"]  # so that results name it only where it matters
        if (
            "_target_" in model
            or weights == UNTRAINED
            or not (weights or self._ships(model["name"]))
        ):
            return request | {"weights": weights}
        # Stored weights bring their own options; only what the user typed may replace them.
        # They hold no `tries`.
        request = {k: v for k, v in request.items() if f"model.{k}" in typed or k == "tries"}
        if weights in (None, SHIPPED) and "T" in model:  # it says which of the shipped ones
            request["T"] = model["T"]
        if "model" in typed or weights in (None, SHIPPED):
            request["name"] = model["name"]
        return request | {"weights": weights or SHIPPED}

    def _ships(self, name: Any) -> bool:
        """Whether a precoder without `weights` gets the shipped ones."""
        return (
            not self.for_training and name in names() and getattr(BY_NAME[name], "learned", False)
        )

    def _expand(self, request: dict[str, Any]) -> list[tuple[str, Precoder, Path | None]]:
        label, weights = request.pop("label", None), request.pop("weights", None)
        options = {"alphabet": alphabets.alphabet(self.settings["alphabet"]).spec()}
        options |= {key: request.pop(key, self.settings[key]) for key in ("refine", "sweeps")}
        options["modulation"] = self.settings["modulation"]["name"]
        own_depth = [
            request.pop(key)
            for key in ("T", "iterations")
            if key in request and "_target_" not in request
        ]
        depths = as_list(self.settings["T"]) or as_list(next(iter(own_depth), None)) or [None]
        if weights is None and "_target_" not in request and self._ships(request.get("name")):
            weights = SHIPPED
        built: list[tuple[Precoder, Path | None]]
        if weights in (None, UNTRAINED):
            built = [(self._fresh(request, depth, options), None) for depth in depths]
        elif weights == SHIPPED:
            paths = [stored.shipped_path(str(request.get("name")), depth or 20) for depth in depths]
            log.info(f"Using the shipped weights {', '.join(path.stem for path in paths)}.")
            built = [(self._stored(path, request, options), None) for path in paths]
        else:
            paths = [
                p
                for p in weight_files(weights)
                if depths == [None] or read_weights(p).layers in depths
            ]
            if not paths:
                raise InputError(f"{weights} holds no weights with T={depths[0]}: leave T unset.")
            self.inputs += paths
            built = [(self._stored(path, request, options), path.parent) for path in paths]
        built.sort(key=lambda pair: pair[0].layers or 0)
        return [(str(label or found.label()), found, path) for found, path in built]

    def _fresh(
        self, request: dict[str, Any], depth: int | None, options: dict[str, Any]
    ) -> Precoder:
        if "_target_" in request:
            return self._own(dict(request), depth, options)
        name = request.get("name")
        if depth is not None:
            if name in names() and not {"T", "iterations"} & set(option_names(BY_NAME[name])):
                log.info(f"{name} has no layers, so T does not apply to it.")
            else:
                options = options | {"T": depth}
        if name in names() and not BY_NAME[name].quantised and self.settings["refine"]:
            log.info(f"{name} is unquantised, so refine does not apply to it.")
            options = options | {"refine": None}
        return precoder(str(name), **{k: v for k, v in request.items() if k != "name"} | options)

    def _stored(self, path: Path, request: dict[str, Any], options: dict[str, Any]) -> Precoder:
        weights = read_weights(path)
        if "_target_" in request:
            return stored.load(path, into=self._own(dict(request), weights.layers, options))
        if request.get("name", weights.model) != weights.model:
            raise InputError(
                f"{path} holds {weights.model}, not {request['name']}: leave model unset."
            )
        if clash := sorted(request.keys() & weights.parameters.keys()):
            raise InputError(
                f"The weights set {clash[0]}: to choose it yourself, add weights=untrained."
            )
        return stored.load(path, **{k: v for k, v in request.items() if k != "name"} | options)

    def _own(self, request: dict[str, Any], depth: int | None, options: dict[str, Any]) -> Precoder:
        """A user's `_target_`: a precoding function, a module's class, or a factory of either."""
        wrapping = {key: request.pop(key) for key in ("name", *_WRAPPER_KEYS) if key in request}
        try:
            target = get_object(request["_target_"])
        except (ImportError, ValueError) as error:
            raise InputError(
                f"Cannot import {request['_target_']} ({error.__cause__ or error}): put its module "
                "in the config folder, the current folder or on PYTHONPATH."
            ) from error
        parameters = inspect.signature(target).parameters
        request |= {"T": depth} if depth is not None and "T" in parameters else {}
        unfilled = [
            p for p in parameters.values() if p.default is p.empty and p.name not in request
        ]
        partial = request.pop("_partial_", not inspect.isclass(target) and len(unfilled) >= 3)
        try:
            inspect.signature(target).bind_partial(
                **{k: v for k, v in request.items() if k[0] != "_"}
            )
        except TypeError as error:
            raise InputError(f"{request['_target_']} {error}: check its YAML.") from error
        torch.manual_seed(self.settings.get("seed", 0))  # a module may start from random weights
        made = instantiate(request, _partial_=True, _convert_="all")
        made = made if partial else made()
        with contextlib.suppress(TypeError):  # built-in targets have no source
            self.inputs += [Path(file) for file in as_list(inspect.getsourcefile(target))]
        return made if isinstance(made, Precoder) else Custom(made, **wrapping, **options)
