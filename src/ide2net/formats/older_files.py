"""All that is known about the files of earlier releases.

Readers pass what they have read through here, and get today's form. Writers ask here for the oldest
format version that can hold what they write, so that earlier releases can still read that.
"""

from collections.abc import Collection, Mapping
from typing import Any

from ide2net.choices.fields import USUAL_WHERE_ABSENT

Config = Mapping[str, Any]  # a command's settings as JSON values
StoredTally = list[Any]  # the channels, their sums, and any further sums by name

REVISION_OF_DEFAULTS = 3  # a run of an earlier revision may have its network in its first form

# Keys that came later, with the value that a file without them means. Add a line for each new one.
_LATER_GROUPS = {key: {"name": usual} for key, usual in USUAL_WHERE_ABSENT.items()}
_LATER_KEYS: Config = {
    **dict.fromkeys(["reference", "target_ber", "target_bler"]),
    **dict.fromkeys(["curves", "table_snr_db"]),
    "metrics": [],
    "stream": False,
    "kernels": True,
    "device": "cpu",
    "trainer": {},
}
_LATER_OPTIONS: dict[str, Config] = {
    "channel": {"blocked": None, "delay_variable": None, "empty_subcarriers": None},
    "waveform": {"prefix": None, "bins": None},
    "style": {"notes": None},
    "training": {"aclr_db": None, "slope": None, "rounding_penalty": None},
    "trainer": {"accelerator": "cpu", "devices": 1, "accumulate_grad_batches": 1},
    "csi": {
        "told": False,
        "speed_kmh": 0.0,
        "delay_ms": 1.0,
        "carrier_ghz": None,
        "calibration_db": 0.0,
        "calibration_degrees": 0.0,
    },
    "frontend": {
        "power_dbm": None,
        "station": "medium_range",
        "lte": True,
        **dict.fromkeys(["unit", "column", "quantity", "carrier_ghz"]),
    },
}
_FIRST_FORMS: dict[str, dict[str, bool]] = {
    "ide2net_plus": {"in_turn": False, "mmse_gain": False, "sectors": False, "block_gain": False},
    "nno_c2po": {"measure_norm": False},
    "ide2net_shaped": {"from_edge": False},
}
_LAST_REVISION_IN_FIRST_FORM = {"ide2net_plus": 1, "nno_c2po": 1, "ide2net_shaped": 2}
_LATER_IN_CHECKPOINT: Config = {
    "callbacks": (),
    "stopped": False,
    "best_buffers": {},
    "replaced_by_callback": False,
}

# The sums of these are stored under their bare names, as those of every metric once were.
METRICS_WITH_PLAIN_SUMS = ("rate", "csi_nmse")

# What came with each format version of ber.csv, progress.json and shard.json.
_COLUMNS_SINCE_2 = {"waveform", "code", "target_ber"}
_COLUMNS_SINCE_3 = {"gain_low", "ebn0_db", *USUAL_WHERE_ABSENT} - _COLUMNS_SINCE_2
_DESCRIPTIONS_SINCE_3 = {"corrections", "metrics"}
_COLUMNS_SINCE_4 = {"station", "occupied_bins"}  # with the station came the emission mask


def upgraded_record(record: dict[str, Any]) -> dict[str, Any]:
    """Return the content of a run.json with the config that it would have today."""
    config = record["config"]
    if "channel" in config:
        config = _LATER_GROUPS | config
    if "training" in config:
        config = {"trainer": {}} | config
    revision = record.get("revision", 1)
    return record | {"config": config_as_begun(config, revision), "revision": revision}


def config_as_begun(config: Config, revision: int) -> Config:
    """Return the config with the defaults of that revision, but for what the user typed."""
    if "model" not in config:
        return config
    name = config["model"].get("name")
    is_in_first_form = revision <= _LAST_REVISION_IN_FIRST_FORM.get(name, 0)
    first_form = _FIRST_FORMS[name] if is_in_first_form else {}
    untyped = {
        key: value for key, value in first_form.items() if f"model.{key}" not in config["typed"]
    }
    earlier = {**config, "model": config["model"] | untyped}
    if revision == 1 and config["modulation"]["name"] == "8psk":  # which had no closed form
        if config.get("simulation", {}).get("noise") == "auto":
            earlier["simulation"] = config["simulation"] | {"noise": "counted"}
        if config.get("training", {}).get("objective") == "auto":
            earlier["training"] = config["training"] | {"objective": "mse"}
    return earlier


def without_later_keys(config: Config) -> Config:
    """Leave out the keys that mean what their absence did, so that all releases spell it alike."""
    kept = dict(config)
    for group in _LATER_OPTIONS.keys() & kept.keys():
        kept[group] = _without(_LATER_OPTIONS[group], kept[group])
    return _without({**_LATER_GROUPS, **_LATER_KEYS}, kept)


def _without(implied: Config, config: Config) -> dict[str, Any]:
    return {key: value for key, value in config.items() if (key, value) not in implied.items()}


def later_options(group: str) -> Collection[str]:
    """Return the options of a group that the system in older weights may lack."""
    return _LATER_OPTIONS.get(group, {}).keys()


def options_of_form(model: str) -> Collection[str]:
    """Return the options that choose among a network's forms. Its scalars suit only their own."""
    return _FIRST_FORMS.get(model, {}).keys()


def upgraded_options(model: str, options: dict[str, Any]) -> dict[str, Any]:
    """Return the options in a weights file. One that names no form was trained in the first."""
    return _FIRST_FORMS.get(model, {}) | options


def upgraded_checkpoint(state: Config) -> dict[str, Any]:
    """Return the content of a checkpoint of version 1 with all the keys that it came to have."""
    return {**_LATER_IN_CHECKPOINT, **state}


def upgraded_progress(state: Config, precoders: int) -> dict[str, Any]:
    """Return the content of a progress.json, of so many precoders, with all of today's keys."""
    return {"revisions": [1] * precoders, "corrections": {}, **state}


def upgraded_tally(stored: StoredTally) -> StoredTally:
    """Return a tally with its further sums, which version 1 lacks and later ones omit if empty."""
    return stored if len(stored) == 3 else [*stored, {}]


def corrections_of_reference(T: object, refine: object) -> dict[str, int]:
    """Return the correction for a reference that joins a run. These two once applied to it too."""
    return {"reference": 2} if T or refine else {}


def version_of_results(columns: Collection[str], has_further_columns: bool) -> int:
    """Return the oldest format version of ber.csv that has these columns."""
    if _COLUMNS_SINCE_4.intersection(columns):
        return 4
    if has_further_columns or _COLUMNS_SINCE_3.intersection(columns):
        return 3
    return 2 if _COLUMNS_SINCE_2.intersection(columns) else 1


def version_of_sums(description: Collection[str], has_references: bool) -> int:
    """Return the oldest format version of progress.json and shard.json for such points."""
    has_further_sums = has_references or bool(_DESCRIPTIONS_SINCE_3.intersection(description))
    return version_of_results(description, has_further_sums)
