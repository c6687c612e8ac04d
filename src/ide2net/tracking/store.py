"""Connect to an MLflow store and start runs in it. A failure here is an InputError."""

import contextlib
import hashlib
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ide2net.errors import InputError
from ide2net.tracking.messages import short_reason, without_password
from ide2net.tracking.paths import follow_move, located
from ide2net.tracking.run import PARENT_TAG, Run
from ide2net.tracking.settings import Tracking

if TYPE_CHECKING:
    from mlflow import MlflowClient


# MLflow reads these on import. Its default retries would hide a dead server for minutes.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_MODEL_CATALOG_URI", "")
os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "1")
os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "10")
os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")

_STUDY_TAG = "study_key"


class Store:
    """An experiment in a tracking store, in which runs can be started.

    Args:
        client: MLflow's client, or None for a store whose runs record nothing.
        experiment: the experiment's id.
        place: the store's address for messages, without its password.
        curve_experiment: for a study, the id of the experiment that takes its curves.
    """

    def __init__(
        self,
        client: "MlflowClient | None" = None,
        experiment: str = "",
        place: str = "",
        curve_experiment: str | None = None,
    ) -> None:
        self._client = client
        self._experiment = experiment
        self._place = place
        self._curve_experiment = curve_experiment

    def start_run(self, name: str, resume: str | None, parent: str | None) -> Run:
        """Open a run and return it.

        Args:
            name: the name for a new run.
            resume: the id of an earlier run, which is reopened if the store still has it.
            parent: the id of a sweep's or a study's run, under which a new run is nested.
        """
        client = self._client
        if client is None:
            return Run()
        with _input_error_on_failure(self._place):
            query = f"attributes.run_id = '{resume}'"
            if resume and resume.isalnum() and client.search_runs([self._experiment], query):
                client.update_run(resume, status="RUNNING")
                run_id = resume
            else:
                tags = {PARENT_TAG: parent} if parent else {}
                run_id = client.create_run(self._experiment, tags=tags, run_name=name).info.run_id
        return Run(client, run_id, self._place, self._curve_experiment)

    def study_run(self, study: str | None) -> Run:
        """Return the one parent of all runs under a study's folder, and create it if it is new.

        It is marked as scheduled, until whoever completes the study ends it. Without a study, the
        run records nothing and has no id.
        """
        client = self._client
        if client is None or study is None:
            return Run()
        import filelock

        folder = Path(study).expanduser().resolve()
        folder.mkdir(parents=True, exist_ok=True)
        key = hashlib.sha256(os.fsencode(folder)).hexdigest()  # a path may not fit into a query
        # Stages that start together would each create a parent.
        with _input_error_on_failure(self._place), filelock.FileLock(folder / ".mlflow.lock"):
            runs = client.search_runs([self._experiment], f"tags.{_STUDY_TAG} = '{key}'")
            if not runs:
                tags = {_STUDY_TAG: key, "out": str(folder)}
                runs = [client.create_run(self._experiment, tags=tags, run_name=folder.name)]
            run_id = runs[0].info.run_id
            client.update_run(run_id, status="SCHEDULED")
        return Run(client, run_id, self._place)


def connect(settings: Tracking | None) -> Store:
    """Return the experiment that the settings name, and create it if it is new.

    Args:
        settings: where to record. With None or with tracking off, the runs record nothing.

    Raises:
        InputError: if the store cannot be used.
    """
    if settings is None or not settings.enabled:
        return Store()
    import filelock
    import mlflow

    logging.getLogger("mlflow").setLevel(logging.ERROR)
    logging.getLogger("urllib3").setLevel(logging.ERROR)
    uri = settings.address
    place = without_password(uri)
    with _input_error_on_failure(place), contextlib.ExitStack() as locks:
        if settings.in_sqlite:
            uri, database = located(uri)
            # Parallel jobs would each try to create the tables.
            locks.enter_context(filelock.FileLock(f"{database}.lock"))
        client = mlflow.MlflowClient(uri)
        experiment = _experiment_id(client, settings.experiment)
        curve_experiment = None
        if settings.study is not None:
            curve_experiment = _experiment_id(client, f"{settings.experiment} curves")
        if settings.in_sqlite:
            follow_move(database)
        return Store(client, experiment, place, curve_experiment)


@contextlib.contextmanager
def _input_error_on_failure(place: str) -> Iterator[None]:
    """Turn any error into an InputError that says how to mend the store or do without it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"Cannot use MLflow at {place} ({short_reason(error)}): "
            "mend it or MLFLOW_TRACKING_URI, or run with tracking.enabled=false."
        ) from error


def _experiment_id(client: "MlflowClient", name: str) -> str:
    """Return the id of the experiment with this name, which is created if there is none."""
    from mlflow.exceptions import MlflowException

    if client.get_experiment_by_name(name) is None:
        # The tag says that this is model training. The UI of 3.18 still opens on GenAI.
        tags = {"mlflow.experimentKind": "custom_model_development"}
        with contextlib.suppress(MlflowException):  # another machine may be creating it too
            client.create_experiment(name, tags=tags)
    experiment = client.get_experiment_by_name(name)
    if experiment is None or experiment.lifecycle_stage != "active":
        raise InputError(
            f"The MLflow experiment {name!r} is deleted or cannot be made: restore it, "
            "or choose another name with tracking.experiment=..."
        )
    return str(experiment.experiment_id)
