"""Runs one job: claim the folder, track, and record how it ended."""

import contextlib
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
    store = _store(settings, sweep)  # before the folder, which overwrite=true empties
    name = job_name(command, config, sweep["values"] if sweep else ()) if settings else command
    with (
        claim(out, command, config, hashes(plan.inputs), sweep) as folder,
        tracked(store, folder, name, sweep["mlflow_run"] if sweep else None) as run,
    ):
        outputs = plan.execute(folder, run)
        stop_if_signalled()
        folder.finish(outputs)
        run.artifacts([*outputs, out / RECORD])


def _store(settings: tracking.Tracking | None, sweep: SweepPlace | None) -> tracking.Store:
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
    """An MLflow run whose status, like that in run.json, says how the work ended."""
    run, record = tracking.Run(), folder.record
    try:
        run = store.start_run(name, record.get("mlflow_run"), parent)
        folder.update(mlflow_run=run.id)
        run.params({k: v for k, v in record["config"].items() if k not in NOTES})
        run.tags(
            {key: record[key] for key in ("versions", "git")} | {"out": str(folder.path.absolute())}
        )
        if record["git"]["commit"]:
            run.tags({"mlflow.source.git.commit": record["git"]["commit"]})
        stop_if_signalled()
        yield run
    except BaseException as error:
        failed = isinstance(error, Exception)
        if record["status"] != "finished":
            with contextlib.suppress(OSError):  # the disk may be the very problem
                folder.update(
                    status="failed" if failed else "interrupted",
                    error=explain(error) or repr(error),
                )
        run.end("FAILED" if failed else "KILLED")
        if not failed:
            log.info(f"The run's state is kept: out={folder.path}")
        raise
    run.end("FINISHED")
