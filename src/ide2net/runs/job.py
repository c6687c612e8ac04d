"""Runs one job: claims its folder, tracks it, and records how it ended."""

import contextlib
import json
import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ide2net import tracking
from ide2net.errors import InputError
from ide2net.formats.records import RECORD, Config, SweepPlace
from ide2net.runs.failures import explain, stop_if_signalled
from ide2net.runs.folder import NOTES, Folder, claim
from ide2net.runs.imports import long_lived_imports
from ide2net.runs.naming import job_name
from ide2net.runs.provenance import hashes

log = logging.getLogger("ide2net")


class Plan(NamedTuple):
    """A job whose settings and inputs have all been accepted."""

    inputs: list[Path]
    execute: Callable[[Folder, tracking.Run], list[Path]]  # returns the files that it wrote


def run_plan(
    plan: Plan,
    command: str,
    config: Config,
    out: Path,
    settings: tracking.Tracking | None,
    sweep: SweepPlace | None,
) -> None:
    """Execute a plan in its output folder, and record it in run.json and in MLflow.

    Args:
        plan: the work and its input files.
        command: the command's name.
        config: the job's config.
        out: the output folder.
        settings: how to reach MLflow, or None for a command that is not tracked.
        sweep: the job's place in a sweep, if it belongs to one.
    """
    store = _connect(settings, sweep)  # before the folder, which overwrite=true empties
    name = command
    parent = None
    if settings:
        swept = sweep["values"] if sweep else ()
        name = settings.name_in_study(out) or job_name(command, config, swept)
        parent = sweep["mlflow_run"] if sweep else store.study_run(settings.study).id
    with (
        claim(out, command, config, hashes(plan.inputs), sweep) as folder,
        tracked(store, folder, name, parent) as run,
    ):
        outputs = plan.execute(folder, run)
        stop_if_signalled()
        folder.finish(outputs)
        run.artifacts([*outputs, out / RECORD])


def _connect(settings: tracking.Tracking | None, sweep: SweepPlace | None) -> tracking.Store:
    """Connect to MLflow. A sweep's job that cannot do so runs without tracking."""
    try:
        with long_lived_imports():
            return tracking.connect(settings)
    except InputError as error:
        if sweep is None:
            raise
        # The store worked when the sweep began, and this job may have queued for hours since.
        log.warning(f"Job {sweep['job']} runs without tracking. {error}")
        return tracking.Store()


@contextlib.contextmanager
def tracked(
    store: tracking.Store, folder: Folder, name: str, parent: str | None
) -> Iterator[tracking.Run]:
    """Start or resume an MLflow run whose status, like that in run.json, says how the work ended.

    Args:
        store: where MLflow keeps its runs.
        folder: the claimed output folder.
        name: the run's name.
        parent: the id of its sweep's or its study's run, or None.
    """
    run = tracking.Run()  # which records nothing, in case the real one cannot start
    try:
        run = store.start_run(name, folder.record.get("mlflow_run"), parent)
        folder.update(mlflow_run=run.id)
        _log_config_and_provenance(run, folder)
        stop_if_signalled()
        yield run
    except BaseException as error:
        _record_early_end(run, folder, error)
        raise
    run.end("FINISHED")


def _log_config_and_provenance(run: tracking.Run, folder: Folder) -> None:
    record = folder.record
    run.params({key: value for key, value in record["config"].items() if key not in NOTES})
    git = record["git"]
    run.tags({"versions": record["versions"], "git": git, "out": str(folder.path.absolute())})
    if "repositories" in record:
        run.tags({"repositories": json.dumps(record["repositories"])})
    if git["commit"]:
        run.tags({"mlflow.source.git.commit": git["commit"]})


def _record_early_end(run: tracking.Run, folder: Folder, error: BaseException) -> None:
    """Mark the run as failed after an error, or as interrupted after a signal."""
    failed = isinstance(error, Exception)
    if folder.record["status"] != "finished":
        status = "failed" if failed else "interrupted"
        with contextlib.suppress(OSError):  # the disk may be the very problem
            folder.update(status=status, error=explain(error) or repr(error))
    if failed:
        run.end("FAILED")
    else:
        run.end("KILLED")
        log.info(f"The run's state is kept: out={folder.path}")
