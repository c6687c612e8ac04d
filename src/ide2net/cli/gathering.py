"""Reads the results of runs and sweeps into one table, to be plotted together."""

import logging
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ide2net.choices.options import snr_grid
from ide2net.errors import InputError
from ide2net.formats.records import has_record, is_sweep, read_record
from ide2net.formats.results import METRIC_OPTIONS, read_results, with_system_columns
from ide2net.link.fields import SYSTEM_COLUMNS
from ide2net.report.results import SWEPT, check_axis
from ide2net.runs.folder import finished_jobs

FILE = "read:file"  # the column that says which ber.csv a row is from

log = logging.getLogger("ide2net")


class _Part(NamedTuple):
    """The results of one run, or of one job of a sweep."""

    file: Path
    rows: pd.DataFrame
    origin: str  # its name in a legend, where nothing else sets it apart
    recipe: str  # how it was trained, if the rows do not tell
    trained_at: list[float] | None = None  # the SNRs, for a job of a training sweep


def read_together(
    sources: list[Path], x: str | None = None, with_files: bool = False
) -> tuple[pd.DataFrame, str, list[Path]]:
    """Return the rows of runs and sweeps, the column to plot them against, and the files read.

    Args:
        sources: folders of runs or sweeps, or ber.csv files.
        x: the key to plot against. None takes what varies.
        with_files: whether the rows get the column `FILE`.
    """
    parts = []
    for source in sources:
        if is_sweep(source):
            parts += _read_sweep(source)
        else:
            parts.append(_read_run(source))
    x = check_axis(_joined(parts, None), x)
    files = [part.file for part in parts]
    rows = _joined(parts, x)
    if not with_files:
        rows = rows.drop(columns=FILE)
    return rows, x, files


def _read_run(source: Path) -> _Part:
    rows = read_results(source)
    config = read_record(source)["config"] if has_record(source) else {}
    file = source / "ber.csv" if source.is_dir() else source
    return _Part(file, rows, origin=str(source), recipe=repr(config.get("training", "")))


def _read_sweep(source: Path) -> list[_Part]:
    """Read a sweep's finished jobs. Their rows get a column for each swept key."""
    sweep = read_record(source)["config"]
    if "shard" in sweep["swept"]:
        raise InputError(f"{source} holds shards: join them first with the merge command.")
    jobs = finished_jobs(source)
    if not jobs:
        raise InputError(f"No job of the sweep {source} has finished: run it again to resume.")
    if len(jobs) < len(sweep["jobs"]):
        log.warning(f"Only {len(jobs)} of the {len(sweep['jobs'])} jobs in {source} have finished.")

    parts = []
    for path, record in jobs.items():
        values = dict(record["sweep"]["values"])
        origin = values.pop("weights", str(source))  # the rows say what the weights are
        swept_columns = {SWEPT + key: value for key, value in values.items()}
        rows = read_results(path).assign(**swept_columns)
        trained_at = snr_grid(record["config"]["snr_db"]) if sweep["of"] == "train" else None
        parts.append(_Part(path / "ber.csv", rows, origin, recipe="", trained_at=trained_at))
    return parts


def _joined(parts: list[_Part], x: str | None) -> pd.DataFrame:
    """Return the parts as one table to plot against x, which is None until it has been chosen."""
    tables = []
    for part in parts:
        rows = part.rows
        # Against what was swept, each network is shown where it was trained.
        is_against_swept_key = x not in (None, "snr_db") or f"{SWEPT}snr_db" in rows
        if part.trained_at and is_against_swept_key:
            rows = rows[rows.snr_db.isin(part.trained_at)]
        tables.append(rows.assign(origin=part.origin, recipe=part.recipe, **{FILE: part.file}))
    rows = with_system_columns(pd.concat(tables, ignore_index=True))

    # Rows that differ only in their seeds are averaged. Other look-alikes are told apart by name.
    is_ambiguous = _look_alikes(rows)
    if x is not None and is_ambiguous.any():
        needs_origin = rows.precoder.isin(rows.precoder[is_ambiguous])
        rows[f"{SWEPT}run"] = rows.origin.where(needs_origin)
    return rows.drop(columns=["origin", "recipe"])


def _look_alikes(rows: pd.DataFrame) -> pd.Series:
    """Mark the rows that share a point with another, and have its seeds or another recipe."""
    swept = [column for column in rows if column.startswith(SWEPT) and "seed" not in column]
    point = ["precoder", "layers", "snr_db", "epsilon", "options", "train_snr_db"]
    point += [*SYSTEM_COLUMNS, *swept, *rows.columns.intersection([METRIC_OPTIONS])]
    has_same_seeds = rows.duplicated([*point, "seed", "train_seed"], keep=False)
    recipes = rows.recipe.mask(rows.recipe == "")
    recipes_by_point = recipes.groupby([rows[column] for column in point], dropna=False)
    has_several_recipes = recipes_by_point.transform("nunique") > 1
    return has_same_seeds | has_several_recipes
