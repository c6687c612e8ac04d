"""Names a run in MLflow after its precoders and the settings that set it apart."""

from collections.abc import Collection, Mapping
from pathlib import PurePath

from ide2net.choices.options import as_list
from ide2net.formats.records import Config
from ide2net.link.fields import GROUPS, USUAL

# A name mentions these keys only where they have another value.
_USUAL = USUAL | {"refine": None, "seed": 0, "training.estimator": "es"}
_USUAL_POINT = {"snr_db": 14, "epsilon": 0}

_OPTIONS_IN_NAME = tuple(f"{group}." for group in ("model", *GROUPS))
_OPTIONS_NOT_IN_NAME = ("channel.path", "channel.axes")
_NAMED_OTHERWISE = ("model", "training", "experiment", "precoders")
_MOST_PRECODERS = 3
_MOST_VALUES = 6
_MOST_CHARACTERS = 200


def job_name(command: str, config: Config, swept: Collection[str] = ()) -> str:
    """Return a job's name, such as "ide2net T=20 K=32 (train)".

    Args:
        command: train or evaluate.
        config: the job's config.
        swept: the keys that its sweep varies. The name gives the job's value of each.
    """
    settings = _notable_settings(command, config)
    for key in swept:
        if key not in _NAMED_OTHERWISE:
            settings[key] = _look_up(config, key)
    return _name(command, config, _precoder_names(config), settings, swept={})


def sweep_name(command: str, first_job: Config, swept: Mapping[str, Collection[str]]) -> str:
    """Return a sweep's name, such as "ide2net tied=True over T=5,10 (train)".

    Args:
        command: train or evaluate.
        first_job: the config of one job, for the settings that all share.
        swept: the values of each swept key.
    """
    shared = {}
    for key, value in _notable_settings(command, first_job).items():
        section = key.partition(".")[0]
        if key not in swept and section not in swept:
            shared[key] = value
    precoder_is_swept = "model" in swept or "weights" in swept
    precoders = "" if precoder_is_swept else _precoder_names(first_job)
    return _name(command, first_job, precoders, shared, swept)


def _name(
    command: str,
    config: Config,
    precoders: str,
    settings: Mapping[str, object],
    swept: Mapping[str, Collection[str]],
) -> str:
    """Join the precoders, the fixed settings, what varies and the command."""
    words = [precoders]
    for key, value in settings.items():
        words.append(f"{_last_part(key)}={value}")

    axes = []
    for key, values in swept.items():
        axes.append(f"{_last_part(key)}={_first_few(list(values), _MOST_VALUES)}")
    if command != "train":
        axes += [key for key in _USUAL_POINT if key not in swept and _is_axis(config[key])]
    if axes:
        words += ["over", " and ".join(axes)]

    description = " ".join(filter(None, words))
    # The command comes last, since MLflow's table shows only the start of a name.
    return f"{description[:_MOST_CHARACTERS]} ({command})"


def _last_part(key: str) -> str:
    return key.rpartition(".")[2]


def _precoder_names(config: Config) -> str:
    """List the first few of a job's precoders, each once."""
    entries = as_list(config.get("precoders"))
    if "input" in config:  # the user's own x, which is scored
        entries.insert(0, PurePath(str(config["input"])).name)
    if "model" in config["typed"]:
        entries.append(config["model"])
    elif config["weights"]:
        entries.append({"weights": config["weights"]})
    elif not entries:
        entries.append(config["model"])
    names = dict.fromkeys(_short_name(entry) for entry in entries)
    return _first_few(list(names), _MOST_PRECODERS)


def _short_name(entry: object) -> str:
    """Name a precoder by its label, its name, its `_target_` or its first file of weights."""
    if not isinstance(entry, Mapping):
        return str(entry)
    if name := entry.get("label") or entry.get("name"):
        return str(name)
    if "_target_" in entry:
        return _last_part(str(entry["_target_"]))
    weights = as_list(entry.get("weights"))
    if not weights:
        return ""
    path = PurePath(str(weights[0]))
    return path.parent.name if path.name == "weights.json" else path.name


def _notable_settings(command: str, config: Config) -> dict[str, object]:
    """Return the settings that are not the usual ones, and the options that the user chose."""
    notable = {}
    if config["T"]:
        notable["T"] = config["T"]
    options = [key for key in config["typed"] if key.startswith(_OPTIONS_IN_NAME)]
    for key in (*_USUAL, *options):
        value = _look_up(config, key)
        is_unusual = value not in (None, _USUAL.get(key))
        if is_unusual and key not in _OPTIONS_NOT_IN_NAME:
            notable[key] = value
    for key, usual in _USUAL_POINT.items():
        is_named_as_axis = command != "train" and _is_axis(config[key])
        if config[key] != usual and not is_named_as_axis:
            notable[key] = config[key]
    if config.get("shards", 1) != 1:
        notable["shard"] = config["shard"]
    return notable


def _look_up(config: Config, key: str) -> object:
    """Return the value of a dotted key. That of a group is the name of its choice."""
    section, _, option = key.partition(".")
    value = config.get(section)
    if section == "frontend" and "filter_file" in config:
        # The config holds a filter's rows, and the name tells which file they came from.
        file = config["filter_file"]
        value = {**config[section], **file, "table": PurePath(file["table"]).name}
    if isinstance(value, Mapping):
        return value.get(option or "name")
    return value


def _is_axis(grid: object) -> bool:
    """Say whether a grid is a list of several values, or a range such as 0:2:18."""
    return len(as_list(grid)) > 1 or ":" in str(grid)


def _first_few(names: list[str], most: int) -> str:
    """List at most so many names, and count the rest."""
    listed = ",".join(names[:most])
    if len(names) > most:
        return f"{listed} and {len(names) - most} more"
    return listed
