"""The settings that say whether and where runs are tracked."""

import os
from dataclasses import dataclass
from pathlib import Path

from ide2net.choices.options import Options, Text
from ide2net.errors import InputError

_SQLITE = "sqlite:///"


@dataclass(frozen=True)
class Tracking(Options):
    """The keys under `tracking` say whether and where MLflow records a run.

    enabled: record the run in MLflow
    uri: where MLflow records it; null takes $MLFLOW_TRACKING_URI, or else sqlite:///mlflow.db
    experiment: the name of the MLflow experiment that the run belongs to
    study: a folder above `out`, whose runs are named by their paths and share one parent run
    """

    key_prefix = "tracking."

    enabled: bool = True
    uri: Text | None = None
    experiment: Text = "ide2net"
    study: Text | None = None

    @property
    def address(self) -> str:
        """The URI of the tracking store, with the defaults filled in."""
        return self.uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"

    @property
    def in_sqlite(self) -> bool:
        """Whether runs are recorded in a local SQLite file."""
        return self.enabled and self.address.startswith(_SQLITE)

    def name_in_study(self, out: Path) -> str | None:
        """Return a name for the run in `out`, if it has a study.

        MLflow's list shows only the start of a name, so the path is read from its end: the run in
        paper/train/ide2net/T20 is "T20 ide2net (paper train)".
        """
        if self.study is None:
            return None
        study = Path(self.study).expanduser().resolve()
        if study not in out.resolve().parents:
            raise InputError(f"tracking.study={self.study} needs an out=... inside that folder.")
        stage, *below = out.resolve().relative_to(study).parts
        if not below:
            return f"{stage} ({study.name})"
        return f"{' '.join(reversed(below))} ({study.name} {stage})"
