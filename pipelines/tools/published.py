"""A study's results as its verdict compares them, and their copy in pipelines/STUDY/published/.

That folder holds points.csv with every measured number, each trained network's weights.json at its
path in the study, and report.json with the cells of the report's tables.
"""

import csv
import io
import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pipelines.tools.stages import pipeline_settings

from ide2net.formats.atomic import write_bytes, write_json, write_text
from ide2net.formats.results import read_results
from ide2net.simulation.agreement import measured_columns

POINT = ["run", "precoder", "layers", "snr_db", "epsilon"]  # the columns that say which one it is
_COUNTS = ["seed", "channels", "vectors"]
_DIGITS = "%.7g"  # all that single precision has
_CANNOT_CHANGE_A_NUMBER = ("tracking.", "progress=", "threads=", "figures=")

Table = list[list[str]]  # the headings, and then the rows


@dataclass(frozen=True)
class Results:
    """What a study has measured, trained and printed.

    Attributes:
        points: a row for each point of each run. It is None if only the tables are published.
        networks: the weights file of each training, by its run's path in the study.
        tables: those of the report, by their names.
        overrides: those of conf/pipeline.yaml that can change a number, or "none".
    """

    points: pd.DataFrame | None
    networks: dict[str, Path]
    tables: dict[str, Table]
    overrides: str


def folder_of(study: str) -> Path:
    """Return the folder of a study's published results."""
    return Path("pipelines", study, "published")


def read_published(study: str) -> Results:
    """Read a study's published results."""
    folder = folder_of(study)
    report = _read_report(study)
    file = folder / "points.csv"
    points = _parsed(file.read_text(encoding="utf-8")) if file.exists() else None
    return Results(points, _networks_in(folder), report["tables"], report["overrides"])


def golden_when_published(study: str) -> str | None:
    """Return the digest that the study's golden values had when it was published, if known."""
    return _read_report(study)["golden"]


def _read_report(study: str) -> dict:
    return json.loads((folder_of(study) / "report.json").read_bytes())


def read_computed(folder: Path) -> Results:
    """Read the results that a study's pipeline has computed into this folder."""
    tables = {}
    for markdown in sorted(folder.glob("report/*.md")):  # a figure has a CSV file too
        with markdown.with_suffix(".csv").open(encoding="utf-8", newline="") as file:
            # A leading ' only keeps a spreadsheet from running the cell.
            rows = [[cell.removeprefix("'") for cell in row] for row in csv.reader(file)]
        tables[markdown.stem] = rows
    points = _parsed(_as_csv(_points_in(folder)))  # with the digits that would be published
    return Results(points, _networks_in(folder), tables, _overrides())


def publish(study: str, results: Results, golden: str | None) -> None:
    """Make these the study's published results.

    Args:
        study: its name.
        results: what it has computed.
        golden: the digest of its golden values, by which a later change is known to reach it.
    """
    folder = folder_of(study)
    shutil.rmtree(folder, ignore_errors=True)
    report = {"overrides": results.overrides, "golden": golden, "tables": results.tables}
    write_json(folder / "report.json", report)
    if results.points is not None:
        write_text(folder / "points.csv", _as_csv(results.points))
    for run, file in results.networks.items():
        write_bytes(folder / run / file.name, file.read_bytes())


def rows_in(folder: Path) -> pd.DataFrame:
    """Return the rows of all runs below a study's folder, with each one's path as `run`."""
    runs = []
    for file in sorted(folder.glob("*/**/ber.csv"), key=Path.as_posix):
        if file.parent != folder / "report":  # where a table may have that name
            run = file.parent.relative_to(folder).as_posix()
            runs.append(read_results(file).assign(run=run))
    return pd.concat(runs, ignore_index=True)


def _points_in(folder: Path) -> pd.DataFrame:
    """Return those columns of all runs that were measured or judged."""
    rows = rows_in(folder)
    verdicts = [column for column in rows if column.endswith("_verdict")]
    return rows[POINT + _COUNTS + measured_columns(rows) + verdicts]


def _as_csv(points: pd.DataFrame) -> str:
    return points.to_csv(index=False, float_format=_DIGITS, lineterminator="\n")


def _parsed(text: str) -> pd.DataFrame:
    types = {"run": str, "precoder": str, "layers": "Int64", "snr_db": float, "epsilon": float}
    return pd.read_csv(io.StringIO(text), dtype=types)


def _networks_in(folder: Path) -> dict[str, Path]:
    files = sorted(folder.rglob("weights.json"), key=Path.as_posix)
    return {file.parent.relative_to(folder).as_posix(): file for file in files}


def _overrides() -> str:
    settings = pipeline_settings()
    words = f"{settings['train_overrides']} {settings['evaluate_overrides']}".split()
    relevant = [word for word in words if not word.startswith(_CANNOT_CHANGE_A_NUMBER)]
    return " ".join(relevant) or "none"
