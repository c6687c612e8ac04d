"""weights.json, and the learned scalars as CSV and MATLAB files."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from types import UnionType
from typing import Any

import numpy as np

from ide2net.errors import InputError
from ide2net.formats.atomic import write_json, write_text
from ide2net.formats.older_files import upgraded_options

FORMAT_VERSION = 1
CUSTOM = "custom"  # the model name of a user's own network
# These two may stand in place of a path.
SHIPPED = "pretrained"
UNTRAINED = "untrained"
_MAX_BYTES = 1 << 28
_TYPES_OF_KEYS: dict[str, type | UnionType] = {
    "model": str,
    "layers": int | None,
    "options": dict,
    "parameters": dict,
    "system": dict,
    "recipe": dict,
}
# Only the file of a user's own network has these. Earlier releases pass over them.
_OWN_KEYS = ("arguments", "attributes")
_NOT_FINITE = "_float_"  # JSON has no infinity, so such an option is {"_float_": "Infinity"}


@dataclass
class Weights:
    """The content of a weights.json, as docs/formats.md describes it."""

    model: str
    layers: int | None
    options: dict[str, Any]
    parameters: dict[str, Any]  # name → values by layer; nested lists for a user's own network
    system: dict[str, Any] = field(default_factory=dict)
    recipe: dict[str, Any] = field(default_factory=dict)
    arguments: dict[str, Any] = field(default_factory=dict)  # of the `_target_` that made it
    attributes: dict[str, Any] = field(default_factory=dict)  # its options, as it held them

    def by_layer(self) -> dict[str, list[float]]:
        """Return the parameters that hold one number for each layer."""
        return {
            name: np.asarray(values).tolist()
            for name, values in self.parameters.items()
            if np.shape(values) == (self.layers,)
        }


def write_weights(path: Path, weights: Weights) -> None:
    """Write a weights file, unless a value is not finite."""
    if not _finite(weights.parameters):
        raise InputError(f"Not writing {path}: the weights hold NaN or infinite values.")
    content = {"format_version": FORMAT_VERSION, **asdict(weights)}
    for key in _OWN_KEYS:
        if options := content.pop(key):
            text = json.dumps(options)
            content[key] = json.loads(text, parse_constant=lambda word: {_NOT_FINITE: word})
    write_json(path, content)


def read_weights(path: str | Path) -> Weights:
    """Read a weights file, or the weights.json of a run's folder. It is plain data."""
    path = Path(path).expanduser()
    path = path / "weights.json" if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"There is no weights file {path}: check the path, or train one first.")
    damaged = f"{path} is damaged or is no ide2net weights file ({{}}): restore or retrain it."
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(damaged.format("it is larger than 256 MB"))
    try:
        content = json.loads(path.read_bytes(), object_hook=_decoded)
    except (ValueError, RecursionError) as error:
        raise InputError(damaged.format("it is not valid JSON")) from error
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(damaged.format("it has no format_version"))
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this ide2net reads up to "
            f"{FORMAT_VERSION}: upgrade ide2net."
        )
    for key, kind in _TYPES_OF_KEYS.items():
        if key not in content or not isinstance(content[key], kind):
            raise InputError(damaged.format(f"its {key} is missing or of the wrong type"))
    if not _finite(content["parameters"]):
        raise InputError(damaged.format("its parameters are not all finite numbers"))
    if not isinstance(content["system"].get("labels", {}), dict):
        raise InputError(damaged.format("its system is of the wrong type"))
    own = {key: content.get(key, {}) for key in _OWN_KEYS}
    if not all(isinstance(options, dict) for options in own.values()):
        raise InputError(damaged.format("its network's options are of the wrong type"))
    content["options"] = upgraded_options(content["model"], content["options"])
    return Weights(**{key: content[key] for key in _TYPES_OF_KEYS}, **own)


def _decoded(mapping: dict[str, Any]) -> dict[str, Any] | float:
    """Return the number that a JSON object stands for, or else the object."""
    is_number = mapping.get(_NOT_FINITE) in ("Infinity", "-Infinity", "NaN")
    return float(mapping[_NOT_FINITE]) if is_number else mapping


def export_parameters(folder: Path, weights: Weights) -> list[Path]:
    """Write parameters.csv with a row for each layer, and parameters.mat with a vector a name."""
    from ide2net.formats.arrays import write_arrays  # SciPy is slow to import

    columns = weights.by_layer()
    if not columns:
        return []
    lines = [",".join(["layer", *columns])]
    for layer, values in enumerate(zip(*columns.values(), strict=True), 1):
        lines.append(",".join(map(str, [layer, *values])))
    table = folder / "parameters.csv"
    write_text(table, "\n".join(lines) + "\n")
    vectors = {name.replace(".", "_"): np.array(values) for name, values in columns.items()}
    matlab = folder / "parameters.mat"
    write_arrays(matlab, vectors)
    return [table, matlab]


def _finite(value: object) -> bool:
    """Say whether these nested values are all numbers that single precision can hold."""
    if isinstance(value, dict | list):
        return all(map(_finite, value.values() if isinstance(value, dict) else value))
    return isinstance(value, int | float) and abs(value) < 3e38 and math.isfinite(value)
