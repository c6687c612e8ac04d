"""The paths in a local MLflow database, which holds them as absolute addresses."""

import contextlib
import sqlite3
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname


def located(uri: str) -> tuple[str, Path]:
    """An SQLite address made absolute, and its file. A % in a folder's name stays a %."""
    from sqlalchemy import make_url

    url = make_url(uri)
    database = Path(url.database or "").expanduser().absolute()
    return url.set(database=str(database)).render_as_string(), database


def follow_move(database: Path) -> None:
    """Point the database at the mlruns folder beside it, if its artifacts have moved there."""
    with contextlib.closing(sqlite3.connect(database, timeout=30)) as connection, connection:
        experiments = connection.execute("SELECT experiment_id, artifact_location FROM experiments")
        for number, address in experiments.fetchall():
            old, new = _local_path(address), database.parent / "mlruns" / str(number)
            if old is None or old == new or old.parts[-2:] != new.parts[-2:]:
                continue
            runs = connection.execute("SELECT run_uuid FROM runs WHERE experiment_id = ?", [number])
            moved = [run for (run,) in runs.fetchall() if (new / run).is_dir()]
            connection.executemany(
                "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?",
                [((new / run / "artifacts").as_uri(), run) for run in moved],
            )
            if moved or not old.exists():
                connection.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    [new.as_uri(), number],
                )


def _local_path(address: str) -> Path | None:
    """As MLflow would read it."""
    if address.startswith("file:"):
        return Path(url2pathname(urlparse(address).path))
    return Path(url2pathname(address)) if address.startswith("/") else None
