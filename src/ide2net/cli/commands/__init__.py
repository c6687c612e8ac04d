"""The commands, one in each file.

A command's `prepare(settings, out)` checks all that it can, and returns the work as a `Plan`.
A command without an output folder does its work in `prepare`, and returns None.
"""

import importlib
import sys
from pathlib import Path

from ide2net.cli.config import settings_of
from ide2net.cli.idle_keys import warn_of_idle_keys
from ide2net.cli.settings import JobSettings, LinkSettings
from ide2net.formats.records import Config, SweepPlace
from ide2net.runs.failures import interruptible
from ide2net.runs.folder import as_begun, check_unchanged
from ide2net.runs.imports import long_lived_imports
from ide2net.runs.job import Plan, run_plan
from ide2net.runs.provenance import hashes


def run_command(command: str, config: Config, out: Path, sweep: SweepPlace | None = None) -> bool:
    """Run one job, and say whether its results are in the folder `out`.

    Args:
        command: the command's name.
        config: the job's completed config.
        out: where its output goes.
        sweep: its place in a sweep, if it belongs to one.
    """
    with interruptible():
        config, settings, plan = _prepared(command, config, out)
        warn_of_idle_keys(settings, config["typed"])
        if plan is not None:
            tracking = settings.tracking if isinstance(settings, LinkSettings) else None
            run_plan(plan, command, config, out, tracking, sweep)
    return plan is not None


def check_finished_job(command: str, config: Config, out: Path) -> None:
    """Refuse a job that would now run with other settings, files or code than it did in `out`."""
    config, _, plan = _prepared(command, config, out)
    assert plan is not None
    check_unchanged(out, command, config, hashes(plan.inputs))


def _prepared(command: str, config: Config, out: Path) -> tuple[Config, JobSettings, Plan | None]:
    """Return the config that the job runs with, its settings, and its plan."""
    find_users_code(config["import_paths"])
    if "simulation" in config:
        config = as_begun(out, config)
    settings = settings_of(command, config)
    with long_lived_imports():  # only now, since a command may load torch
        module = importlib.import_module(f"{__name__}.{command}")
    return config, settings, module.prepare(settings, out)


def find_users_code(config_folders: list[str]) -> None:
    """Let Python import a user's `_target_` from the config folders and the current folder."""
    folders = [*config_folders, str(Path.cwd())]
    sys.path += [folder for folder in folders if folder not in sys.path]
