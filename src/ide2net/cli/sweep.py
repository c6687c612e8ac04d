"""Hydra multirun, with one parent run, one folder, and a summary of the jobs that failed."""

import logging
import threading
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import DictConfig
from tqdm import tqdm

from ide2net import tracking
from ide2net.cli import show_messages
from ide2net.cli.failures import explain, interruptible
from ide2net.cli.folder import INCIDENTAL, AlreadyFinished, claim, folder_for
from ide2net.cli.job import run_job, tracked
from ide2net.cli.launchers import check_launcher, launching, threads_for_each
from ide2net.cli.settings import Reader, key_of, plain
from ide2net.errors import InputError
from ide2net.formats.records import sweep_jobs

log = logging.getLogger("ide2net")


@dataclass
class _Task:
    """What a launcher calls, perhaps on another machine. Returns why the job failed, or None."""

    reader: Reader
    swept: list[str]
    sweep: dict[str, Any]
    threads: int | None

    def __call__(self, config: DictConfig) -> str | None:
        show_messages()
        tqdm.set_lock(threading.RLock())  # a stopped worker would leak the default, a semaphore
        hydra = HydraConfig.get()
        overrides = list(hydra.overrides.task)
        values = _swept_values(overrides, self.swept)
        log.info(f"Job {hydra.job.num}: {_spell(values)}")
        try:
            settings = self.reader.settings(config, overrides)
            settings["out"] = str(Path(hydra.sweep.dir) / str(hydra.sweep.subdir))
            settings["threads"] = settings["threads"] or self.threads
            run_job(
                self.reader.command, settings, self.sweep | {"job": hydra.job.num, "values": values}
            )
        except AlreadyFinished:
            log.info(f"Job {hydra.job.num} is already finished.")
        except Exception as error:  # the other jobs go on
            reason = explain(error)
            log.warning(f"Job {hydra.job.num} failed: {reason or traceback.format_exc()}")
            return reason or f"{type(error).__name__}: {error}"
        return None


def run_sweep(hydra: Hydra, reader: Reader, config: DictConfig, overrides: list[str]) -> None:
    if "simulation" not in config:
        raise InputError(f"Only train and evaluate can sweep: run {reader.command} without -m.")
    preset = [f"{key}={value}" for key, value in (config.hydra.sweeper.get("params") or {}).items()]
    parsed = OverridesParser.create(hydra.config_loader).parse_overrides(
        [*preset, *config.hydra.overrides.task]
    )
    jobs = BasicSweeper.split_arguments(parsed, None)[0]
    swept = [key_of(column[0]) for column in zip(*jobs, strict=True) if len(set(column)) > 1]
    _check_some_job_can_run(hydra, reader, config, jobs)
    threads = threads_for_each(config, len(jobs))
    check_launcher(config)

    settings = {key: plain(config)[key] for key in ("out", "overwrite", "tracking")}
    if "hydra.sweep.dir" in map(key_of, overrides):
        settings["out"] = config.hydra.sweep.dir
    kept = [[o for o in job if key_of(o).split(".")[0] not in INCIDENTAL] for job in jobs]
    settings |= {
        "of": reader.command,
        "swept": swept,
        "jobs": [" ".join(sorted(job)) for job in kept],
    }
    path = folder_for(f"{reader.command}-sweep", settings)
    store = tracking.connect(settings["tracking"])
    name = f"{reader.command} sweep over {', '.join(swept) or 'one job'}"
    with (
        interruptible(),
        claim(path, "sweep", settings, {}) as folder,
        tracked(store, folder, name, None) as run,
    ):
        task = _Task(reader, swept, {"id": folder.record["id"], "mlflow_run": run.id}, threads)
        place = QuotedString(str(path), Quote.double).with_quotes()
        quiet = ["hydra/job_logging=none", "hydra/hydra_logging=none"]
        reasons: list[str | None]
        try:
            with launching(config, path):
                returns = hydra.multirun(
                    reader.command, task, [*overrides, *quiet, f"hydra.sweep.dir={place}"]
                )
            reasons = [job.return_value for batch in returns for job in batch]
        except Exception as error:  # a worker was killed, or the scheduler refused
            done = {
                r["sweep"]["job"] for r in sweep_jobs(path).values() if r["status"] == "finished"
            }
            reason = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
            reasons = [
                None if job in done else f"unfinished after {reason}" for job in range(len(jobs))
            ]
        finally:
            run.end_children()
        failed = [
            f"job {number} ({_spell(_swept_values(job, swept))}): {reason}"
            for number, (job, reason) in enumerate(zip(jobs, reasons, strict=False))
            if reason
        ]
        if failed:
            raise InputError(
                f"{len(failed)} of {len(jobs)} jobs failed, and the others are in {path}. "
                + " | ".join(failed)
            )
        folder.finish([])
    sequel = "Merge" if "shard" in swept else "Plot"
    log.info(f"All {len(jobs)} jobs finished. {sequel} them with results={path}")


def _check_some_job_can_run(
    hydra: Hydra, reader: Reader, config: DictConfig, jobs: list[list[str]]
) -> None:
    """A mistake that all jobs share gets one line, before any of them starts."""
    errors = []
    for job in jobs:
        try:
            settings = reader.settings(hydra.config_loader.load_sweep_config(config, job), job)
            if any(key.startswith("model.") for key in settings["typed"]):
                from ide2net.cli.models import Builder  # only a precoder knows its options

                Builder(settings, for_training=reader.command == "train").entries()
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]


def _swept_values(overrides: list[str], swept: list[str]) -> dict[str, str]:
    return {key_of(o): o.partition("=")[2] for o in overrides if key_of(o) in swept}


def _spell(values: dict[str, str]) -> str:
    return " ".join(f"{key}={value}" for key, value in values.items())
