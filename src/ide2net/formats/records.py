"""run.json: the settings, state and provenance of an output folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ide2net.errors import InputError
from ide2net.formats.atomic import write_json
from ide2net.formats.weights import FIRST_FORMS

FORMAT_VERSION = 1
RECORD = "run.json"
REVISION = 2  # of the defaults; a run of revision 1 has its network in its first form
_REQUIRED = {"id", "command", "status", "config", "inputs", "versions", "git"}


def write_record(folder: Path, record: Mapping[str, Any]) -> None:
    write_json(folder / RECORD, {"format_version": FORMAT_VERSION, "revision": REVISION, **record})


def read_record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    if not path.is_file():
        raise InputError(f"{folder} has no {RECORD}: name the output folder of a run.")
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        newer = record["format_version"] > FORMAT_VERSION
        if not newer and _REQUIRED - set(record):
            raise KeyError(_REQUIRED - set(record))
        if not newer and record.setdefault("revision", 1) == 1:
            record["config"] = in_first_form(record["config"])
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged: restore it, or use another folder.") from error
    if newer:
        raise InputError(f"{path} was written by a newer ide2net: upgrade to use this folder.")
    return record


def in_first_form(config: dict[str, Any]) -> dict[str, Any]:
    """The config with its network as revision 1 built it, but for what the user typed."""
    if "model" not in config:
        return config
    first_form = FIRST_FORMS.get(config["model"].get("name"), {})
    untyped = {k: v for k, v in first_form.items() if f"model.{k}" not in config["typed"]}
    return config | {"model": config["model"] | untyped}


def is_sweep(folder: Path) -> bool:
    return (folder / RECORD).is_file() and read_record(folder)["command"] == "sweep"


def sweep_jobs(folder: Path) -> dict[Path, dict[str, Any]]:
    """The records of a sweep's jobs, in the order of the jobs."""
    sweep = read_record(folder)["id"]
    records = {path.parent: read_record(path.parent) for path in folder.glob(f"*/**/{RECORD}")}
    own = [path for path, r in records.items() if r.get("sweep", {}).get("id") == sweep]
    return {path: records[path] for path in sorted(own, key=lambda p: records[p]["sweep"]["job"])}
