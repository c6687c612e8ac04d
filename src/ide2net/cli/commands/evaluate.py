"""The evaluate command, whose second half the train command shares."""

import contextlib
import hashlib
import json
import logging
import time
from pathlib import Path

import pandas as pd

from ide2net.cli.models import Builder
from ide2net.formats.atomic import write_json
from ide2net.formats.results import write_table
from ide2net.formats.versioned import reading
from ide2net.kernels.simd.threads import set_threads
from ide2net.options import Grid, epsilon_grid, snr_grid
from ide2net.runs.failures import if_drawable, stop_if_signalled
from ide2net.runs.folder import PROGRESS, Folder, essentials
from ide2net.runs.job import Plan
from ide2net.settings import EvaluateSettings, LinkSettings
from ide2net.simulation import shards
from ide2net.simulation.evaluation import Entry, Evaluation
from ide2net.simulation.system import System
from ide2net.tracking import Run

_SAVE_EVERY_SECONDS = 1.0
_PROGRESS_VERSION = 2

log = logging.getLogger("ide2net")


def prepare(settings: EvaluateSettings, out: Path) -> Plan:
    system, builder = settings.system(), Builder(settings)
    entries = [(label, precoder) for label, precoder, _ in builder.build(settings.precoders)]
    part = settings.shard, settings.shards
    evaluation = evaluation_of(entries, system, settings, settings.snr_db, *part)

    def execute(folder: Folder, run: Run) -> list[Path]:
        if settings.shards == 1:
            return complete(evaluation, folder, run, settings.progress)
        log.info("A shard spends its whole share of simulation.max_channels.")
        outputs = complete(evaluation, folder, run, settings.progress)
        shards.write_shard(out / shards.FILE_NAME, evaluation, _identity(folder))
        return [*outputs, out / shards.FILE_NAME]

    name = ", ".join(dict.fromkeys(label for label, _ in entries))
    return Plan(f"evaluate {name}"[:120], [*builder.inputs, *system.channel.inputs()], execute)


def evaluation_of(
    entries: list[Entry], system: System, settings: LinkSettings, snr_db: Grid, *part: int
) -> Evaluation:
    set_threads(settings.threads)
    grids = snr_grid(snr_db), epsilon_grid(settings.epsilon)
    return Evaluation(entries, system, *grids, settings.seed, settings.simulation, *part)


def complete(evaluation: Evaluation, folder: Folder, run: Run, progress: bool) -> list[Path]:
    """Run or resume the evaluation, then write, log and show its results."""
    saved, last_save = folder.path / PROGRESS, 0.0
    if saved.exists():
        with reading(saved, _PROGRESS_VERSION, "delete it to evaluate from the start") as state:
            evaluation.restore(state)

    def save(now: bool = False) -> None:
        nonlocal last_save
        if now or time.monotonic() - last_save > _SAVE_EVERY_SECONDS:
            write_json(saved, {"format_version": evaluation.format_version, **evaluation.state()})
            run.metrics([("blocks", evaluation.blocks_done, evaluation.blocks_done)])
            last_save = time.monotonic()
        stop_if_signalled()

    log.info(f"System: {evaluation.system}")
    evaluation.run(progress, save)
    rows = evaluation.results()
    print(summary(rows), flush=True)  # first, so that a full disk cannot hide the numbers
    with contextlib.suppress(OSError):  # ber.csv matters more, and reports the problem itself
        save(now=True)
    return publish(rows, folder, run)


def publish(rows: pd.DataFrame, folder: Folder, run: Run) -> list[Path]:
    def draw() -> list[Path]:
        from ide2net.report.results import plot_results

        return plot_results(rows, folder.path)

    write_table(folder.path / "ber.csv", rows)
    run.curves(rows)
    return [folder.path / "ber.csv", *if_drawable(draw)]


def summary(rows: pd.DataFrame) -> str:
    notes = {"ok": "", "imprecise": "missed its precision", "upper_bound": "no error seen"}
    shown = {
        "precoder": rows.precoder,
        "T": rows.layers.astype("string").fillna(""),
        "SNR/dB": rows.snr_db.map("{:g}".format),
        "epsilon": rows.epsilon.map("{:g}".format),
        "BER": _rate(rows.ber, rows.status),
        "95% interval": _interval(rows.ber_low, rows.ber_high),
    }
    if "bler" in rows:
        shown["BLER"] = _rate(rows.bler, rows.bler_status)
        shown["its interval"] = _interval(rows.bler_low, rows.bler_high)
    if "evm" in rows:
        shown["EVM"] = rows.evm.map("{:.1%}".format)
        shown["out of band/dB"] = rows.oob_antennas_db.map("{:.1f}".format)
    shown |= {"channels": rows.channels, "": rows.status.map(notes)}
    return "\n".join(
        line.rstrip() for line in pd.DataFrame(shown).to_string(index=False).splitlines()
    )


def _rate(values: pd.Series, status: pd.Series) -> pd.Series:
    return values.map("{:.2e}".format).mask(status == "upper_bound", lambda cell: "<" + cell)


def _interval(low: pd.Series, high: pd.Series) -> pd.Series:
    return low.map("{:.2e}".format) + high.map(" to {:.2e}".format)


def _identity(folder: Folder) -> str:
    settings = {k: v for k, v in essentials(folder.record["config"]).items() if k != "shard"}
    text = json.dumps([settings, sorted(folder.record["inputs"].values())], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
