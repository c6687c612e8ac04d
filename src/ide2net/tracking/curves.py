"""Log a job's curves, in its own run or, in a study, in a run for each."""

import pandas as pd

from ide2net.link.fields import KEYS
from ide2net.tracking.metrics import CURVE, Metric, against_snr, labels_behind_checksums, plain
from ide2net.tracking.run import CurveRun, Run


def log_curves(run: Run, rows: pd.DataFrame, snr_db: float) -> None:
    """Log the rows of ber.csv as curves over the SNR, and as single numbers at `snr_db`.

    A run's several curves each add their label to the names. A study has hundreds of curves, and
    MLflow's UI stalls on so many names, so there each curve gets a run with the plain ones.
    """
    curves = [curve for _, curve in rows.groupby(CURVE, dropna=False, sort=False)]
    if run.curve_experiment and len(curves) > 1:
        names_epsilon = rows.epsilon.nunique() > 1
        run.curve_runs(_as_run(curve, snr_db, names_epsilon) for curve in curves)
    else:
        run.metrics(_of_results(rows, snr_db))
        run.tags({"label": labels_behind_checksums(rows)})


def _of_results(rows: pd.DataFrame, snr_db: float) -> list[Metric]:
    return [*against_snr(rows), *plain(rows[rows.snr_db == snr_db])]


def _as_run(curve: pd.DataFrame, snr_db: float, names_epsilon: bool) -> CurveRun:
    """Return one curve as a run, with a name such as "ide2net T=20 ε=0.1"."""
    point = curve.iloc[0]
    name = point.precoder
    if pd.notna(point.layers):
        name += f" T={point.layers}"
    if names_epsilon:
        name += f" ε={point.epsilon:g}"
    settings = point.reindex([*CURVE, *KEYS]).dropna()
    params = {key: str(value) for key, value in settings.items()}
    return CurveRun(name, params, _of_results(curve, snr_db))
