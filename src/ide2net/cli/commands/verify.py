"""The verify command runs an output folder's job again, and compares the numbers."""

import contextlib
import logging
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from ide2net.cli.commands import run_command
from ide2net.cli.settings import VerifySettings
from ide2net.errors import InputError, one_of
from ide2net.formats.records import RESTORED, read_record
from ide2net.formats.results import read_results
from ide2net.runs.folder import finished_jobs
from ide2net.runs.moving import found_again
from ide2net.runs.provenance import changed_files, environment
from ide2net.simulation.agreement import TIME, differing_columns

_WITH_A_FOLDER = ("train", "evaluate", "score", "merge", "plot")  # the commands that write one

log = logging.getLogger("ide2net")


class _Verdict(NamedTuple):
    """Whether a new run agrees with a folder, and the words that say how well."""

    agrees: bool
    text: str


def prepare(settings: VerifySettings, out: Path) -> None:
    """Verify a run, or each job of a sweep, and raise an error if any numbers differ."""
    if settings.run is None:
        raise InputError("Name the folder to compute again: run=FOLDER.")
    folder = Path(settings.run).expanduser()
    verdicts = {job: _verify(job) for job in _jobs_in(folder)}
    for job, verdict in verdicts.items():
        print(f"{job}: {verdict.text}")
    differing = [str(job) for job, verdict in verdicts.items() if not verdict.agrees]
    if differing:
        raise InputError(f"The numbers in {', '.join(differing)} do not agree with a new run.")


def _jobs_in(folder: Path) -> list[Path]:
    """Return the folder of a finished run, or those of all jobs of a finished sweep."""
    record = read_record(folder)
    if record["status"] != "finished":
        raise InputError(f"The run in {folder} is unfinished: resume it first.")
    if record["command"] != "sweep":
        return [folder]
    jobs = list(finished_jobs(folder))
    expected = len(record["config"]["jobs"])
    if len(jobs) != expected:
        raise InputError(f"{folder} holds {len(jobs)} of its {expected} jobs: restore the rest.")
    return jobs


def _verify(folder: Path) -> _Verdict:
    """Run one job again in a temporary folder, without tracking, and compare the two."""
    record = read_record(folder)
    folder = folder.resolve()  # since the working directory may change
    command = one_of("command to verify", record["command"], _WITH_A_FOLDER)
    _tell_of_other_environment(record)
    place, recorded = found_again(record, folder)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(place):
        unrecorded = {"tracking": {"enabled": False}, "logger": None}
        config = {key: unrecorded.get(key, value) for key, value in recorded.items()}
        run_command(command, config, Path(scratch))
        return _compare(folder, Path(scratch), record["outputs"])


def _tell_of_other_environment(record: dict[str, Any]) -> None:
    """Say how the packages, the machine or the commit differ from those of the run."""
    if record["id"] == RESTORED:
        log.info("DVC has restored this run, so its commit and its machine are not known.")
        return
    for key, now in environment().items():
        if record[key] != now:
            log.info(f"The run was made with {key} {record[key]}; this is {now}.")


def _compare(old: Path, new: Path, outputs: dict[str, str]) -> _Verdict:
    """Compare two folders' numeric files by their hashes, and failing that by their results."""
    numeric = {name: digest for name, digest in outputs.items() if name.endswith((".csv", ".json"))}
    if edited := changed_files(old, numeric):
        return _Verdict(False, f"DIFFERENT: {', '.join(edited)} changed after the run")
    differing = changed_files(new, numeric)
    if not differing:
        return _Verdict(True, f"identical ({', '.join(numeric)})")
    if "ber.csv" not in numeric:
        return _Verdict(False, f"DIFFERENT ({', '.join(differing)})")

    old_rows = read_results(old)
    new_rows = read_results(new)
    if len(old_rows) != len(new_rows):
        return _Verdict(False, f"DIFFERENT: {len(old_rows)} points, now {len(new_rows)}")
    if TIME in old_rows and old_rows.drop(columns=TIME).equals(new_rows.drop(columns=TIME)):
        return _Verdict(True, "identical, but for the times, which are not compared")
    if columns := differing_columns(old_rows, new_rows):
        listed = ", ".join(f"{name} at {count}" for name, count in columns.items())
        return _Verdict(False, f"DIFFERENT in {listed} of {len(old_rows)} points")
    relative_changes = (new_rows.ber - old_rows.ber).abs() / new_rows.ber
    change = f"largest change of a BER {relative_changes.max():.2%}"
    return _Verdict(True, f"agrees within the intervals, but not bit for bit ({change})")
