"""run.json: the settings, state and provenance of an output folder.

No two runs have the same run.json, so DVC leaves it out of its cache and its lock. A pipeline's
job therefore also writes stage.json, the part that every run of it repeats. That stands in for
run.json in a folder that DVC has restored.
"""

import glob
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypedDict

from ide2net.errors import InputError
from ide2net.formats.atomic import write_json
from ide2net.formats.older_files import REVISION_OF_DEFAULTS, upgraded_record
from ide2net.formats.versioned import reading

FORMAT_VERSION = 1
RECORD = "run.json"
STAGE_RECORD = "stage.json"
RESTORED = "restored"  # the id of a run that is known only by its stage.json
_REQUIRED = {"id", "command", "status", "config", "inputs", "versions", "git"}

Config = Mapping[str, Any]  # a command's settings as JSON values, to record and to compare


class SweepPlace(TypedDict):
    """A job's place in its sweep."""

    id: str
    mlflow_run: str | None
    job: int
    values: dict[str, str]  # of the swept keys


def write_record(folder: Path, record: Mapping[str, Any]) -> None:
    """Write a folder's run.json, and the stage.json of a pipeline's job that has ended."""
    content = {"format_version": FORMAT_VERSION, "revision": REVISION_OF_DEFAULTS, **record}
    (folder / STAGE_RECORD).unlink(missing_ok=True)
    write_json(folder / RECORD, content)
    tracking = record["config"].get("tracking") or {}
    if tracking.get("study") and record["status"] != "running":
        write_json(folder / STAGE_RECORD, _repeatable(content))


def _repeatable(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the record without its identity, its place, its commits and its kind of machine."""
    packages = {
        name: version.partition("+")[0]  # without the build, such as +cpu
        for name, version in record["versions"].items()
        if name != "python"
    }
    repeatable = {
        **record,
        "id": RESTORED,
        "cwd": ".",
        "versions": packages,
        "machine": None,
        "git": {"commit": None, "dirty": None},
        "mlflow_run": None,
    }
    repeatable.pop("repositories", None)
    if "sweep" in record:
        repeatable["sweep"] = record["sweep"] | {"id": RESTORED, "mlflow_run": None}
    return repeatable


def has_record(folder: Path) -> bool:
    """Say whether this is the output folder of a run."""
    return (folder / RECORD).is_file() or (folder / STAGE_RECORD).is_file()


def runs_below(folder: Path) -> list[Path]:
    """Return the output folders at any depth below this one, in the order of their paths."""
    return sorted(path for path in folder.glob("*/**/") if has_record(path))


def read_record(folder: Path) -> dict[str, Any]:
    """Read a folder's record, in today's form whichever release wrote it."""
    if not has_record(folder):
        raise InputError(f"{folder} has no {RECORD}: name the output folder of a run.")
    if not (folder / STAGE_RECORD).is_file():
        return _read(folder / RECORD)
    of_stage = _read(folder / STAGE_RECORD)
    if (folder / RECORD).is_file():
        of_run = _read(folder / RECORD)
        if _repeatable(of_run) == of_stage:  # or `dvc checkout` has left that of another run
            return of_run
    return of_stage


def _read(path: Path) -> dict[str, Any]:
    with reading(path, FORMAT_VERSION, "restore it, or use another folder") as record:
        if missing := _REQUIRED - set(record):
            raise KeyError(missing)
        return upgraded_record(record)


def is_sweep(folder: Path) -> bool:
    """Say whether this is the folder of a sweep, which holds a folder for each job."""
    return has_record(folder) and read_record(folder)["command"] == "sweep"


def sweep_jobs(folder: Path) -> dict[Path, dict[str, Any]]:
    """Return the records of a sweep's jobs by their folders, in the order of the jobs."""
    sweep_id = read_record(folder)["id"]
    jobs = {}
    for path in runs_below(folder):
        record = read_record(path)
        # An overwritten sweep may have left folders that are no longer its jobs. DVC leaves none.
        ids = {sweep_id, record["sweep"]["id"]} if "sweep" in record else set()
        if len(ids) == 1 or RESTORED in ids:
            jobs[path] = record
    return dict(sorted(jobs.items(), key=lambda job: job[1]["sweep"]["job"]))


def weight_files(given: Iterable[object]) -> list[Path]:
    """Return the weights files that these files, folders of runs or sweeps, and globs stand for.

    A path that matches nothing is kept, so that reading it reports it.
    """
    files = []
    for entry in given:
        pattern = Path(str(entry)).expanduser()
        matches = [] if pattern.exists() else sorted(glob.glob(str(pattern)))  # noqa: PTH207
        for path in map(Path, matches or [str(pattern)]):
            files += _weights_in(path) if path.is_dir() else [path]
    return files


def _weights_in(folder: Path) -> list[Path]:
    """Return a run's weights, or else those of the runs just below the folder."""
    of_the_run = folder / "weights.json"
    jobs = sweep_jobs(folder) if is_sweep(folder) else sorted(folder.glob("*/"))
    of_jobs = [job / "weights.json" for job in jobs if (job / "weights.json").exists()]
    return [of_the_run] if of_the_run.exists() or not of_jobs else of_jobs
