"""The plot command draws and tabulates results and sweeps, or writes a pipeline's report."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ide2net.choices.options import as_list
from ide2net.cli.gathering import FILE, read_together
from ide2net.cli.settings import PlotSettings
from ide2net.errors import InputError, one_of
from ide2net.formats.weights import read_weights
from ide2net.report.choosing import choose_curves
from ide2net.report.paper_table import paper_table
from ide2net.report.parameters import plot_parameters
from ide2net.report.results import NAME, PLACE, plot_results
from ide2net.report.studies import STUDIES
from ide2net.runs.folder import Folder
from ide2net.runs.job import Plan
from ide2net.tracking import Run


def prepare(settings: PlotSettings, out: Path) -> Plan:
    """Read the results, and return the plan that draws them."""
    style = settings.style
    paths = [Path(name) for name in settings.results or ()]
    sources = list(dict.fromkeys(paths))  # without repeats
    if not sources:
        raise InputError("Name what to plot: results=FOLDER or 'results=[a,b]'.")
    if settings.study is not None:
        return _plan_study(settings, sources[0], out)

    notes = bool(style.notes)
    rows, x, result_files = read_together(sources, settings.x, with_files=True)
    candidates = [source / "weights.json" for source in sources]
    weight_files = [file for file in candidates if file.is_file()]
    networks = {str(file.parent): read_weights(file) for file in weight_files}
    legend = None
    if settings.curves is not None:
        rows = choose_curves(rows, x, settings.curves, notes)
        legend = _names_of_chosen(networks, rows)
        networks = {folder: networks[folder] for folder in legend}
    table = paper_table(rows, x, as_list(settings.table_snr_db), notes)

    def execute(folder: Folder, run: Run) -> list[Path]:
        files = table.write(out / "table")
        files += plot_results(rows, out, style, x)
        return files + plot_parameters(networks, out, style, legend)

    return Plan(result_files + weight_files, execute)


def _names_of_chosen(folders: Iterable[str], rows: pd.DataFrame) -> dict[str, str]:
    """Name each training's folder after its first chosen curve, in the order of those curves."""
    folder_of_file = {Path(folder, "ber.csv"): folder for folder in folders}
    chosen = rows.dropna(subset=PLACE).sort_values(PLACE, kind="stable")
    names: dict[str, str] = {}
    for file, name in zip(chosen[FILE], chosen[NAME], strict=True):
        if file in folder_of_file:
            names.setdefault(folder_of_file[file], name)
    uses = Counter(names.values())  # one curve may join several networks, such as those of seeds
    return {
        folder: name if uses[name] == 1 else f"{name}, {folder}" for folder, name in names.items()
    }


def _plan_study(settings: PlotSettings, results: Path, out: Path) -> Plan:
    """Return the plan that draws a pipeline's own figures from its results folder."""
    draw = STUDIES[one_of("study", settings.study, STUDIES)]
    is_given = {
        "curves": settings.curves is not None,
        "table_snr_db": settings.table_snr_db is not None,
        "style.notes=false": settings.style.notes is False,
    }
    if refused := [key for key in is_given if is_given[key]]:
        raise InputError(
            f"{refused[0]} does not apply to a study's own report: drop it, or drop study= and "
            "name the study's runs in results."
        )
    inputs = sorted(results.glob("*/**/ber.csv"))
    if not inputs:
        raise InputError(f"{results} holds no results: run the study's pipeline first.")
    style = replace(settings.style, notes=True)
    return Plan(inputs, lambda folder, run: draw(results, out, style))
