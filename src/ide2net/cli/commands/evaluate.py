"""The evaluate command, whose second half the train and score commands share."""

import contextlib
import hashlib
import json
import logging
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from ide2net.choices.options import Grid, epsilon_grid, snr_grid
from ide2net.cli.models import Builder
from ide2net.cli.overview import track_results
from ide2net.cli.settings import EvaluateSettings, LinkSettings
from ide2net.cli.summary import summary
from ide2net.formats.atomic import write_json
from ide2net.formats.older_files import corrections_of_reference
from ide2net.formats.results import write_table
from ide2net.formats.versioned import reading
from ide2net.kernels.simd.threads import set_threads
from ide2net.precoders.core.modes import device_of
from ide2net.runs.failures import if_drawable, stop_if_signalled
from ide2net.runs.folder import PROGRESS, Folder, essentials
from ide2net.runs.imports import long_lived_imports
from ide2net.runs.job import Plan
from ide2net.simulation import shards
from ide2net.simulation.comparison import Entry
from ide2net.simulation.evaluation import Evaluation
from ide2net.simulation.scatter import scatters_of
from ide2net.simulation.settings import Comparison
from ide2net.simulation.system import System
from ide2net.tracking import Run

_SAVE_EVERY_SECONDS = 1.0
_PROGRESS_VERSION = 4

log = logging.getLogger("ide2net")


def prepare(settings: EvaluateSettings, out: Path) -> Plan:
    """Build the system and the precoders, and return the plan that evaluates them."""
    system = settings.system()
    builder = Builder(settings)
    entries = [(label, precoder) for label, precoder, _ in builder.build(settings.precoders)]
    return plan_of(entries, system, settings, builder.inputs, out)


def plan_of(
    entries: list[Entry],
    system: System,
    settings: EvaluateSettings,
    inputs: list[Path],
    out: Path,
    kind: Callable[..., Evaluation] = Evaluation,
) -> Plan:
    """Return the plan that evaluates precoders and publishes their results.

    Args:
        entries: the precoders, each with its label.
        system: the system to evaluate them in.
        settings: the job's settings.
        inputs: the files that the precoders came from.
        out: the output folder.
        kind: builds the evaluation, from the arguments of `Evaluation`.
    """
    evaluation = evaluation_of(
        entries,
        system,
        settings,
        settings.snr_db,
        shard=settings.shard,
        shards=settings.shards,
        comparison=settings,
        kind=kind,
    )
    evaluation.run_on(device_of(settings.device), settings.kernels)
    has_reference_joined = len(evaluation.entries) > len(entries)
    if has_reference_joined:
        evaluation.corrections |= corrections_of_reference(settings.T, settings.refine)

    def execute(folder: Folder, run: Run) -> list[Path]:
        if settings.shards > 1:
            log.info("A shard spends its whole share of simulation.max_channels.")
        outputs = complete(evaluation, folder, run, settings)
        if settings.shards > 1:
            shard_file = out / shards.FILE_NAME
            shards.write_shard(shard_file, evaluation, _identity(folder))
            outputs.append(shard_file)
        if settings.constellation:
            outputs += _publish_constellation(evaluation, folder)
        return outputs

    return Plan([*inputs, *system.channel.inputs()], execute)


def evaluation_of(
    entries: list[Entry],
    system: System,
    settings: LinkSettings,
    snr_db: Grid,
    shard: int = 0,
    shards: int = 1,
    comparison: Comparison | None = None,
    kind: Callable[..., Evaluation] = Evaluation,
) -> Evaluation:
    """Set the number of threads, and return an evaluation that has not begun.

    Args:
        entries: the precoders, each with its label.
        system: the system to evaluate them in.
        settings: the job's settings, which give ε, the seed, the sampling and the metrics.
        snr_db: the SNRs.
        shard, shards: this job's part of the evaluation, and the number of parts.
        comparison: the reference and the targets that the precoders are compared by.
        kind: builds the evaluation, from the arguments of `Evaluation`.
    """
    set_threads(settings.threads)
    return kind(
        entries,
        system,
        snr_grid(snr_db),
        epsilon_grid(settings.epsilon),
        settings.seed,
        settings.simulation,
        shard=shard,
        shards=shards,
        comparison=comparison,
        metrics=settings.metrics,
    )


def complete(
    evaluation: Evaluation,
    folder: Folder,
    run: Run,
    settings: LinkSettings,
    snr_db: float | None = None,
) -> list[Path]:
    """Run or resume an evaluation, then show, write and log its results. Return the files.

    Args:
        evaluation: what to run.
        folder: the output folder, which also keeps the progress.
        run: the job's MLflow run.
        settings: they say whether to show a progress bar, and whether to draw figures.
        snr_db: where MLflow's plain metrics are taken.
    """
    progress_file = folder.path / PROGRESS
    if progress_file.exists():
        fix = "delete it to evaluate from the start"
        with reading(progress_file, _PROGRESS_VERSION, fix) as state:
            evaluation.restore(state)
    last_save = 0.0

    def save(now: bool = False) -> None:
        nonlocal last_save
        if now or time.monotonic() - last_save > _SAVE_EVERY_SECONDS:
            contents = {"format_version": evaluation.format_version, **evaluation.state()}
            write_json(progress_file, contents)
            run.metrics([("blocks", evaluation.blocks_done, evaluation.blocks_done)])
            last_save = time.monotonic()
        stop_if_signalled()

    log.info(f"System: {evaluation.system}")
    evaluation.run(settings.progress, save)
    rows = evaluation.results()
    has_target_ber = bool(folder.record["config"].get("target_ber"))
    # This comes first, so that a full disk cannot hide the numbers.
    print(summary(rows, with_uncoded_gain=has_target_ber), flush=True)
    with contextlib.suppress(OSError):  # ber.csv matters more, and reports the problem itself
        save(now=True)
    return publish(rows, folder, run, snr_db, settings.figures)


def publish(
    rows: pd.DataFrame, folder: Folder, run: Run, snr_db: float | None = None, figures: bool = True
) -> list[Path]:
    """Write ber.csv and any figures, log the results to MLflow, and return the files.

    MLflow's plain metrics are taken at `snr_db`.
    """

    def draw() -> list[Path]:
        with long_lived_imports():  # it loads Matplotlib, which is slow and may fail
            from ide2net.report.results import plot_results
        return plot_results(rows, folder.path)

    write_table(folder.path / "ber.csv", rows)
    track_results(run, rows, snr_db)
    drawn = if_drawable(draw) if figures else []
    return [folder.path / "ber.csv", *drawn]


def _publish_constellation(evaluation: Evaluation, folder: Folder) -> list[Path]:
    """Write a sample of what the users receive as a table and a figure, and return the files."""
    scatters = scatters_of(evaluation)
    table_path = folder.path / "constellation.csv"

    def draw() -> list[Path]:
        with long_lived_imports():
            from ide2net.report.constellation import draw_constellations
        return draw_constellations(scatters, table_path.with_suffix(""))

    write_table(table_path, pd.concat([scatter.table() for scatter in scatters]))
    return [table_path, *if_drawable(draw)]


def _identity(folder: Folder) -> str:
    """Return a hash of the settings and input files, which all shards of one evaluation share."""
    settings = essentials(folder.record["config"])
    shared_settings = {key: value for key, value in settings.items() if key != "shard"}
    files = folder.record["inputs"] | folder.record.get("imported", {})
    input_hashes = sorted(files.values())
    text = json.dumps([shared_settings, input_hashes], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
