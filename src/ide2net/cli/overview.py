"""Gives MLflow an overview of results: plain metrics, a description, and a sweep's figure."""

import tempfile
from pathlib import Path

import pandas as pd

from ide2net.formats.results import METRIC_OPTIONS, write_table
from ide2net.link.fields import KEYS
from ide2net.report.tables import escaped, with_interval
from ide2net.runs.failures import if_drawable
from ide2net.tracking import Run, metrics
from ide2net.tracking.curves import log_curves

_USUAL_SNR_DB = 14
_MOST_ROWS = 8


def track_results(run: Run, rows: pd.DataFrame, snr_db: float | None = None) -> None:
    """Log the curves, the plain metrics and a description of one job's results.

    Args:
        run: the job's MLflow run.
        rows: its results.
        snr_db: where the plain metrics are taken. None is as near 14 dB as the grid comes.
    """
    if snr_db is None:
        snr_db = _nearest_usual_snr(rows)
    at_one_snr = rows[rows.snr_db == snr_db]
    log_curves(run, rows, snr_db)
    if rows.layers.nunique() == 1:  # the config's T is null where the model's own is used
        run.params({"layers": int(rows.layers.dropna().iloc[0])})
    if METRIC_OPTIONS in rows:  # the config lacks those that were left at their defaults
        run.params({METRIC_OPTIONS: rows[METRIC_OPTIONS].iloc[0]})
    run.describe(_description(at_one_snr))


def track_sweep(run: Run, folder: Path, figures: bool) -> None:
    """Give a sweep's parent run the table of all its jobs, and with `figures` their figure."""
    with tempfile.TemporaryDirectory() as scratch:
        files = if_drawable(lambda: _summarise_sweep(run, folder, Path(scratch), figures))
        run.artifacts(files)


def _summarise_sweep(run: Run, folder: Path, out: Path, figures: bool) -> list[Path]:
    """Log a sweep's metrics and description, and return the table and figures written to `out`."""
    # These load Matplotlib, which is slow and may fail.
    from ide2net.cli.gathering import read_together
    from ide2net.report.results import SWEPT, plot_results

    rows, x, _ = read_together([folder])
    table = out / "all_jobs.csv"
    write_table(table, rows.rename(columns=lambda name: name.replace(SWEPT, "swept_")))
    at_one_snr = rows[rows.snr_db == _nearest_usual_snr(rows)]
    run.metrics(metrics.against_layers(at_one_snr))
    run.tags({"label": metrics.labels_behind_checksums(rows)})
    run.describe(_description(at_one_snr))
    drawn = plot_results(rows, out, x=x) if figures else []
    return [table, *drawn]


def _nearest_usual_snr(rows: pd.DataFrame) -> float:
    return min(rows.snr_db, key=lambda snr_db: abs(snr_db - _USUAL_SNR_DB))


def _description(rows: pd.DataFrame) -> str:
    """List the BERs, each with what sets its row apart, and then what all rows share."""
    keys = [key for key in (*KEYS, "snr_db", "epsilon") if key in rows]
    shared = [key for key in keys if rows[key].nunique(dropna=False) == 1]
    varying = [key for key in keys if key not in shared]
    results = []
    for _, row in rows[:_MOST_ROWS].iterrows():
        settings = _spelled(row, ["layers", *varying])
        name = f"{row.precoder} {settings}".strip()
        results.append(f"{name}: BER {with_interval(row)}")
    if len(rows) > _MOST_ROWS:
        results.append(f"and {len(rows) - _MOST_ROWS} more")
    return escaped(f"{'; '.join(results)}. At {_spelled(rows.iloc[0], shared)}.")


def _spelled(row: pd.Series, keys: list[str]) -> str:
    """Write the values that a row has for these keys, as in "T=20 N=128"."""
    known = row[keys].dropna().rename({"layers": "T"})
    words = []
    for key, value in known.items():
        text = f"{value:g}" if isinstance(value, float) else value
        words.append(f"{key}={text}")
    return " ".join(words)
