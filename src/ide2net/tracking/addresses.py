"""Print where MLflow's UI lists the runs: `python -m ide2net.tracking.addresses`.

The UI's own front page leads to its GenAI view, which shows none of them.
"""

import contextlib
import sqlite3
from pathlib import Path

_EXPERIMENTS_PAGE = "http://127.0.0.1:5000/#/experiments"
_MODEL_TRAINING_VIEW = "?workflowType=machine_learning"
_EXPERIMENTS_WITH_RUNS = """
    SELECT DISTINCT experiment_id, experiments.name
    FROM experiments JOIN runs USING (experiment_id)
    WHERE experiments.lifecycle_stage = 'active' AND runs.lifecycle_stage = 'active'
    ORDER BY experiment_id
"""


def addresses(database: Path) -> list[str]:
    """Return a line with the address of each experiment's runs."""
    lines = []
    for number, name in _experiments_in(database):
        address = f"{_EXPERIMENTS_PAGE}/{number}/runs{_MODEL_TRAINING_VIEW}"
        lines.append(f"The runs of {name}: {address}")
    if not lines:
        address = _EXPERIMENTS_PAGE + _MODEL_TRAINING_VIEW
        lines.append(f"No runs were found in {database}. New ones will be under {address}")
    return lines


def _experiments_in(database: Path) -> list[tuple[int, str]]:
    """Return the id and the name of each experiment that has runs."""
    read_only = f"{database.absolute().as_uri()}?mode=ro"
    try:
        with contextlib.closing(sqlite3.connect(read_only, uri=True)) as connection:
            return connection.execute(_EXPERIMENTS_WITH_RUNS).fetchall()
    except sqlite3.Error:  # MLflow creates a missing database, and reports a damaged one
        return []


if __name__ == "__main__":
    print(*addresses(Path("mlflow.db")), sep="\n")
    print("MLflow answers there in about ten seconds. Ctrl-C stops it.")
