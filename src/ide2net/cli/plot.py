"""The plot command."""

import logging
from pathlib import Path

import pandas as pd

from ide2net.cli.folder import Folder
from ide2net.cli.job import Plan
from ide2net.cli.settings import Settings, as_list
from ide2net.errors import InputError, one_of
from ide2net.formats.records import is_sweep, read_record, sweep_jobs
from ide2net.formats.results import read_results
from ide2net.formats.weights import read_weights
from ide2net.report.parameters import plot_parameters
from ide2net.report.results import SWEPT, check_axis, plot_results
from ide2net.report.studies import STUDIES
from ide2net.report.style import Style
from ide2net.tracking import Run

log = logging.getLogger("ide2net")


def prepare(settings: Settings) -> Plan:
    style, sources = (
        Style(**settings["style"]),
        [Path(str(p)) for p in as_list(settings["results"])],
    )
    if not sources:
        raise InputError("Name what to plot: results=FOLDER or 'results=[a,b]'.")
    if settings["study"] is not None:
        draw = STUDIES[one_of("study", settings["study"], STUDIES)]
        inputs = sorted(sources[0].glob("*/**/ber.csv"))
        if not inputs:
            raise InputError(f"{sources[0]} holds no results: run the study's pipeline first.")
        return Plan("plot", inputs, lambda folder, run: draw(sources[0], folder.path, style))

    parts = [part for source in sources for part in _read(source)]
    rows = pd.concat([table for _, table in parts], ignore_index=True)
    x = check_axis(rows, settings["x"])
    trained = [folder / "weights.json" for folder in sources if (folder / "weights.json").is_file()]
    networks = {str(path.parent): read_weights(path) for path in trained}

    def execute(folder: Folder, run: Run) -> list[Path]:
        return plot_results(rows, folder.path, style, x) + plot_parameters(
            networks, folder.path, style
        )

    return Plan("plot", [file for files, _ in parts for file in files] + trained, execute)


def _read(source: Path) -> list[tuple[list[Path], pd.DataFrame]]:
    """Each result's files and rows. A sweep's rows get a column for each swept key."""
    if not is_sweep(source):
        return [([source / "ber.csv" if source.is_dir() else source], read_results(source))]
    sweep = read_record(source)["config"]
    if "shard" in sweep["swept"]:
        raise InputError(f"{source} holds shards: join them first with the merge command.")
    jobs = {path: r for path, r in sweep_jobs(source).items() if r["status"] == "finished"}
    if not jobs:
        raise InputError(f"No job of the sweep {source} has finished: run it again to resume.")
    if len(jobs) < len(sweep["jobs"]):
        log.warning(f"Only {len(jobs)} of the {len(sweep['jobs'])} jobs in {source} have finished.")
    parts = []
    for path, record in jobs.items():
        rows, values = read_results(path), dict(record["sweep"]["values"])
        if sweep["of"] == "train" and values.keys() - {"model", "seed"}:
            # Against what was swept, each network is shown where it was trained.
            rows = rows[rows.snr_db.isin(as_list(record["config"]["snr_db"]))]
        parts.append(([path / "ber.csv"], rows.assign(**{SWEPT + k: v for k, v in values.items()})))
    return parts
