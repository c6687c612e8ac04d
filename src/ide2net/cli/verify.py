"""The verify command: run an output folder's job again, and compare the numbers."""

import contextlib
import logging
import tempfile
from pathlib import Path
from typing import Any

from ide2net.cli.job import run_job
from ide2net.cli.provenance import environment, hashes
from ide2net.cli.settings import Settings
from ide2net.errors import InputError, one_of
from ide2net.formats.records import is_sweep, read_record, sweep_jobs
from ide2net.formats.results import read_results

log = logging.getLogger("ide2net")


def run(settings: Settings) -> None:
    if settings["run"] is None:
        raise InputError("Name the folder to compute again: run=FOLDER.")
    folder = Path(str(settings["run"]))
    if read_record(folder)["status"] != "finished":
        raise InputError(f"The run in {folder} is unfinished: resume it first.")
    verdicts = {job: _verify(job) for job in (sweep_jobs(folder) if is_sweep(folder) else [folder])}
    for job, (_, verdict) in verdicts.items():
        print(f"{job}: {verdict}")
    if differing := [str(job) for job, (agrees, _) in verdicts.items() if not agrees]:
        raise InputError(f"The numbers in {', '.join(differing)} do not agree with a new run.")


def _verify(folder: Path) -> tuple[bool, str]:
    record, folder = read_record(folder), folder.resolve()
    command = one_of("command to verify", record["command"], ("train", "evaluate", "merge", "plot"))
    for key, now in environment().items():
        if record[key] != now:
            log.info(f"The run was made with {key} {record[key]}; this is {now}.")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(_place_of_inputs(record)):
        run_job(command, record["config"] | {"out": scratch, "overwrite": False, "tracking": None})
        return _compare(folder, Path(scratch), record["outputs"])


def _place_of_inputs(record: dict[str, Any]) -> Path:
    """Relative paths hold from here or from where the run was made."""
    for place in (Path.cwd(), Path(record["cwd"])):
        paths = {name: place / name for name in record["inputs"]}
        changed = [
            name
            for name, path in paths.items()
            if not path.is_file() or hashes([path])[str(path)] != record["inputs"][name]
        ]
        if not changed:
            return place
    raise InputError(f"The input {changed[0]} is missing or has changed since the run: restore it.")


def _compare(old: Path, new: Path, outputs: list[str]) -> tuple[bool, str]:
    numeric = [name for name in outputs if name.endswith((".csv", ".json"))]
    differing = [
        name
        for name in numeric
        if not (old / name).is_file()
        or not (new / name).is_file()
        or (old / name).read_bytes() != (new / name).read_bytes()
    ]
    if not differing:
        return True, f"identical ({', '.join(numeric)})"
    if "ber.csv" not in differing:
        # The same error rates from other weights can only mean that a file was edited.
        return False, f"DIFFERENT ({', '.join(differing)})"
    was, now = read_results(old), read_results(new)
    if len(was) != len(now):
        return False, f"DIFFERENT: {len(was)} points, now {len(now)}"
    apart = (now.ber - was.ber).abs() > now.ber_high - now.ber_low
    change = f"largest change of a BER {((now.ber - was.ber).abs() / now.ber).max():.2%}"
    if apart.any():
        return False, f"DIFFERENT at {apart.sum()} of {len(was)} points ({change})"
    return True, f"agrees within the intervals, but not bit for bit ({change})"
