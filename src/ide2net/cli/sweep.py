"""Runs a Hydra multirun, with one parent run, one folder, and a summary of the jobs that failed."""

import logging
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig
from tqdm import tqdm

from ide2net import tracking
from ide2net.cli.commands import check_finished_job, run_command
from ide2net.cli.config import Reader, plain, settings_of
from ide2net.cli.hydra_internals import BasicSweeper, Hydra
from ide2net.cli.launchers import check_launcher, launching, threads_for_each
from ide2net.cli.origins import key_of
from ide2net.cli.overrides import quoted
from ide2net.cli.settings import EvaluateSettings, LinkSettings
from ide2net.cli.streams import show_messages
from ide2net.errors import InputError
from ide2net.formats.records import Config, SweepPlace
from ide2net.runs.failures import explain, interruptible
from ide2net.runs.folder import INCIDENTAL, AlreadyFinished, claim, finished_jobs, folder_for
from ide2net.runs.imports import long_lived_imports
from ide2net.runs.job import tracked
from ide2net.runs.naming import sweep_name

log = logging.getLogger("ide2net")


@dataclass
class _Task:
    """The function that a launcher calls for each job, perhaps on another machine."""

    reader: Reader
    swept: list[str]
    sweep_id: str
    mlflow_run: str | None
    threads: int | None

    def __call__(self, config: DictConfig) -> str | None:
        """Run one job, and return why it failed, or None."""
        show_messages()
        tqdm.set_lock(threading.RLock())  # a stopped worker would leak the default, a semaphore
        hydra = HydraConfig.get()
        values = _swept_values(hydra.overrides.task, self.swept)
        log.info(f"Job {hydra.job.num}: {_spell(values)}")
        try:
            job = dict(self.reader.read(config, hydra))
            out = Path(hydra.sweep.dir) / str(hydra.sweep.subdir)
            job["out"] = str(out)
            job["threads"] = job["threads"] or self.threads
            place = SweepPlace(
                id=self.sweep_id, mlflow_run=self.mlflow_run, job=hydra.job.num, values=values
            )
            run_command(self.reader.command, job, out, place)
        except AlreadyFinished:
            log.info(f"Job {hydra.job.num} is already finished.")
        except Exception as error:  # the other jobs go on
            reason = explain(error)
            log.warning(f"Job {hydra.job.num} failed: {reason or traceback.format_exc()}")
            return reason or f"{type(error).__name__}: {error}"
        return None


def run_sweep(hydra: Hydra, reader: Reader, config: DictConfig, overrides: list[str]) -> None:
    """Run or resume all jobs of a sweep, and then raise one error for those that failed.

    Args:
        hydra: launches the jobs.
        reader: completes and checks the config of each job.
        config: the sweep's composed config.
        overrides: those that it was composed with.
    """
    if "simulation" not in reader.defaults:
        raise InputError(f"Only train, evaluate and score sweep: drop -m for {reader.command}.")
    jobs = _overrides_by_job(hydra, config)
    swept = _swept_keys(jobs)
    first_job = _first_job_that_can_run(hydra, reader, config, jobs)
    threads = threads_for_each(config, len(jobs))
    tracking_settings = tracking.Tracking.of(plain(config).get("tracking", {}))
    check_launcher(config, tracking_settings)

    sweep_config = _recorded_config(reader.command, config, overrides, jobs, swept)
    path = folder_for(f"{reader.command}-sweep", sweep_config["out"])
    with long_lived_imports():
        store = tracking.connect(tracking_settings)
    name = tracking_settings.name_in_study(path)
    name = name or sweep_name(reader.command, first_job, _distinct_values(jobs, swept))
    parent = store.study_run(tracking_settings.study).id
    with (
        interruptible(),
        _unless_jobs_changed(hydra, reader, config, jobs, path),
        claim(path, "sweep", sweep_config, inputs={}) as folder,
        tracked(store, folder, name, parent) as run,
    ):
        task = _Task(reader, swept, folder.record["id"], run.id, threads)
        try:
            reasons = _launch(hydra, task, config, overrides, path, len(jobs))
        finally:
            run.end_children()
        failures = _failures(jobs, swept, reasons)
        if len(failures) < len(jobs) and "shard" not in swept and run.id:
            from ide2net.cli.overview import track_sweep  # it loads pandas

            track_sweep(run, path, first_job["figures"])
        if failures:
            raise InputError(
                f"{len(failures)} of {len(jobs)} jobs failed, and the others are in {path}. "
                + " | ".join(failures)
            )
        folder.finish([])
    next_command = "merge" if "shard" in swept else "plot"
    log.info(f"All {len(jobs)} jobs finished. The {next_command} command takes results={path}")


@contextmanager
def _unless_jobs_changed(
    hydra: Hydra, reader: Reader, config: DictConfig, jobs: list[list[str]], path: Path
) -> Iterator[None]:
    """Call a sweep finished only if each job is still the same, with its configs, files and code.

    The sweep's own record knows no more of its jobs than their overrides.
    """
    try:
        yield
    except AlreadyFinished:
        for folder, record in finished_jobs(path).items():
            composed = hydra.config_loader.load_sweep_config(config, jobs[record["sweep"]["job"]])
            check_finished_job(reader.command, reader.read(composed, composed.hydra), folder)
        raise


def _overrides_by_job(hydra: Hydra, config: DictConfig) -> list[list[str]]:
    """Expand what the config and the command line sweep over into the overrides of each job."""
    params = config.hydra.sweeper.get("params") or {}
    in_config = [f"{key}={value}" for key, value in params.items()]
    parser = OverridesParser.create(hydra.config_loader)
    parsed = parser.parse_overrides([*in_config, *config.hydra.overrides.task])
    batches = BasicSweeper.split_arguments(parsed, max_batch_size=None)
    return batches[0]


def _swept_keys(jobs: list[list[str]]) -> list[str]:
    """Return the keys whose values differ between the jobs."""
    swept = []
    for overrides_of_key in zip(*jobs, strict=True):
        if len(set(overrides_of_key)) > 1:
            swept.append(key_of(overrides_of_key[0]))
    return swept


def _distinct_values(jobs: list[list[str]], swept: list[str]) -> dict[str, list[str]]:
    """Return the values that each swept key takes, in the order of the jobs."""
    distinct = {}
    for key in swept:
        values = [_swept_values(job, swept)[key] for job in jobs]
        distinct[key] = list(dict.fromkeys(values))
    return distinct


def _recorded_config(
    command: str, config: DictConfig, overrides: list[str], jobs: list[list[str]], swept: list[str]
) -> Config:
    """Return the config that the sweep's own run.json holds."""
    values = plain(config)
    out = values.get("out")
    if "hydra.sweep.dir" in map(key_of, overrides):
        out = config.hydra.sweep.dir
    return {
        "out": out,
        "overwrite": values.get("overwrite"),
        "tracking": values.get("tracking"),
        "of": command,
        "swept": swept,
        "jobs": [_essentials(job) for job in jobs],
    }


def _failures(jobs: list[list[str]], swept: list[str], reasons: list[str | None]) -> list[str]:
    """Describe each job that failed, with its swept values and the reason."""
    failures = []
    for number, (job, reason) in enumerate(zip(jobs, reasons, strict=False)):
        if reason:
            values = _spell(_swept_values(job, swept))
            failures.append(f"job {number} ({values}): {reason}")
    return failures


def _launch(
    hydra: Hydra, task: _Task, config: DictConfig, overrides: list[str], path: Path, count: int
) -> list[str | None]:
    """Run the jobs, and return for each why it failed, or None."""
    overrides = list(overrides)
    if not config.hydra.callbacks:
        overrides += ["hydra/job_logging=none", "hydra/hydra_logging=none"]
    overrides.append(f"hydra.sweep.dir={quoted(str(path))}")
    try:
        with launching(config, path):
            batches = hydra.multirun(config.hydra.job.config_name, task, overrides)
        return [job.return_value for batch in batches for job in batch]
    except Exception as error:  # a worker was killed, or the scheduler refused
        finished = {record["sweep"]["job"] for record in finished_jobs(path).values()}
        on_one_line = " ".join(str(error).split())
        reason = f"unfinished after {type(error).__name__}: {on_one_line[:200]}"
        return [None if number in finished else reason for number in range(count)]


def _essentials(job: list[str]) -> str:
    """Return the overrides that can change a job's results, sorted and as one text."""
    essential = []
    for override in job:
        section = key_of(override).partition(".")[0]
        if section not in INCIDENTAL:
            essential.append(override.removeprefix("++"))
    return " ".join(sorted(essential))


def _first_job_that_can_run(
    hydra: Hydra, reader: Reader, config: DictConfig, jobs: list[list[str]]
) -> Config:
    """Return the config of the first job that passes its checks.

    If none does, the first job's error is raised. So a mistake that all jobs share gets one line,
    before any of them starts.
    """
    errors = []
    for job in jobs:
        try:
            composed = hydra.config_loader.load_sweep_config(config, job)
            job_config = reader.read(composed, composed.hydra)
            _check_model_options(reader.command, job_config)
        except InputError as error:
            errors.append(error)
        else:
            return job_config
    raise errors[0]


def _check_model_options(command: str, config: Config) -> None:
    """Build the precoders if the user set a model's options, which only a precoder can check."""
    settings = settings_of(command, config)
    assert isinstance(settings, LinkSettings)
    if any(key.startswith("model.") for key in settings.typed):
        from ide2net.cli.models import Builder  # it loads torch

        listed = settings.precoders if isinstance(settings, EvaluateSettings) else ()
        Builder(settings).build(listed)


def _swept_values(overrides: list[str], swept: list[str]) -> dict[str, str]:
    """Return one job's value of each swept key, as text."""
    values = {}
    for override in overrides:
        key = key_of(override)
        if key in swept:
            values[key] = override.partition("=")[2]
    return values


def _spell(values: dict[str, str]) -> str:
    return " ".join(f"{key}={value}" for key, value in values.items())
