"""Record a run in MLflow. A failure to record is a warning, and never stops the work."""

import contextlib
import functools
import json
import logging
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ide2net.tracking.messages import short_reason

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Metric, Param


PARENT_TAG = "mlflow.parentRunId"
_JOB_TAG = "job_run_id"
_LONGEST_NAME = 250
_LONGEST_PARAM = 6000
_LONGEST_TAG = 5000
_LOADER_MODULE = "ide2net.tracking"  # MLflow stores it with a model, and calls its `_load_pyfunc`

log = logging.getLogger("ide2net")


class CurveRun(NamedTuple):
    """One of a job's curves, as a run of its own.

    Args:
        name: what sets it apart from the job's other curves.
        params: the settings that describe it.
        metrics: each as (name, value, step).
    """

    name: str
    params: Mapping[str, object]
    metrics: Iterable[tuple[str, float, int]]


def _recording(method: Callable[..., None]) -> Callable[..., None]:
    """Skip the method if tracking is off or has failed, and turn its failure into a warning."""

    @functools.wraps(method)
    def guarded(run: "Run", *arguments: object) -> None:
        if run._client is not None and not run._failed:
            with run._warning_on_failure():
                method(run, *arguments)

    return guarded


class Run:
    """One MLflow run. Its first failure is a warning, and from then on it records nothing more.

    Args:
        client: MLflow's client, or None for a run that records nothing.
        run_id: the run's id in the store.
        place: the store's address for messages, without its password.
        curve_experiment: for a study's job, the id of the experiment that takes its curves.
    """

    def __init__(
        self,
        client: "MlflowClient | None" = None,
        run_id: str | None = None,
        place: str = "",
        curve_experiment: str | None = None,
    ) -> None:
        self.id = run_id
        self.curve_experiment = curve_experiment
        self._client: Any = client  # `_recording` checks for None, which mypy cannot see
        self._place = place
        self._failed = False

    @_recording
    def params(self, values: Mapping[str, object]) -> None:
        """Log the values as parameters, except those that the run has. Nested keys get dots."""
        logged = self._client.get_run(self.id).data.params  # a param cannot be changed
        new_params = [param for param in _as_params(values) if param.key not in logged]
        self._client.log_batch(self.id, params=new_params)

    @_recording
    def tags(self, values: Mapping[str, object]) -> None:
        """Set the values as tags. Nested keys get dots."""
        from mlflow.entities import RunTag

        tags = [RunTag(key, text[:_LONGEST_TAG]) for key, text in _flatten(values)]
        self._client.log_batch(self.id, tags=tags)

    def describe(self, markdown: str) -> None:
        """Set the description that MLflow shows on the run's page."""
        self.tags({"mlflow.note.content": markdown})

    @_recording
    def metrics(self, points: Iterable[tuple[str, float, int]]) -> None:
        """Log metrics, each given as (name, value, step)."""
        self._client.log_batch(self.id, _as_metrics(points))

    @_recording
    def after_training(self, values: Mapping[str, float]) -> None:
        """Log metrics one step after the last `loss`, so that the run's overview shows them."""
        losses = self._client.get_metric_history(self.id, "loss")
        last_step = max((loss.step for loss in losses), default=0)
        self.metrics((name, value, last_step + 1) for name, value in values.items())

    @_recording
    def curve_runs(self, curves: Iterable[CurveRun]) -> None:
        """Give each curve a finished run in `curve_experiment`, in place of an earlier attempt's.

        They are not nested under this run, since the UI lists the latest 100 runs of an experiment,
        and they would crowd the jobs out.
        """
        query = f"tags.{_JOB_TAG} = '{self.id}'"
        for earlier in self._client.search_runs([self.curve_experiment], query):
            self._client.delete_run(earlier.info.run_id)

        job = self._client.get_run(self.id).info.run_name
        for curve in curves:
            name = f"{curve.name}, {job}"[:_LONGEST_NAME]
            tags = {_JOB_TAG: self.id, "job": job}
            run = self._client.create_run(self.curve_experiment, tags=tags, run_name=name)
            run_id = run.info.run_id
            self._client.log_batch(run_id, _as_metrics(curve.metrics), _as_params(curve.params))
            self._client.set_terminated(run_id, "FINISHED")
        experiment = self._client.get_experiment(self.curve_experiment)
        self.tags({"curves_are_in_experiment": experiment.name})

    @_recording
    def artifacts(self, paths: Iterable[Path]) -> None:
        """Copy the files into the run's artifacts."""
        for path in paths:
            self._client.log_artifact(self.id, str(path))

    @_recording
    def model(self, weights: Path) -> None:
        """Log weights so that mlflow.pyfunc.load_model("runs:/<id>/model") precodes with them."""
        import mlflow.pyfunc

        with tempfile.TemporaryDirectory() as scratch:
            folder = str(Path(scratch) / "model")
            # No requirement by name: this project is not on PyPI, and a stranger's might be.
            mlflow.pyfunc.save_model(
                folder, loader_module=_LOADER_MODULE, data_path=str(weights), pip_requirements=[]
            )
            self._client.log_artifacts(self.id, folder, "model")

    def end(self, status: str) -> None:
        """End the run as FINISHED, FAILED or KILLED. One with gaps is not called finished."""
        if self._client is None:
            return
        if self._failed and status == "FINISHED":
            status = "FAILED"
        with self._warning_on_failure():
            self._client.set_terminated(self.id, status)

    @_recording
    def end_children(self) -> None:
        """Close the runs of jobs that were killed before they could."""
        query = f"tags.`{PARENT_TAG}` = '{self.id}' and attributes.status = 'RUNNING'"
        experiment = self._client.get_run(self.id).info.experiment_id
        for child in self._client.search_runs([experiment], query):
            self._client.set_terminated(child.info.run_id, "KILLED")

    @contextlib.contextmanager
    def _warning_on_failure(self) -> Iterator[None]:
        """Swallow any error and mark the run as failed, with a warning the first time."""
        try:
            yield
        except Exception as error:  # MLflow passes on its database's and its HTTP client's errors
            if not self._failed:
                log.warning(
                    f"MLflow at {self._place} stopped recording ({short_reason(error)}). "
                    "The work goes on, and its results go to the output folder."
                )
            self._failed = True


def _as_metrics(points: Iterable[tuple[str, float, int]]) -> list["Metric"]:
    """Return MLflow's form of each (name, value, step)."""
    from mlflow.entities import Metric

    now_ms = int(1000 * time.time())
    return [Metric(_safe_name(name), value, now_ms, int(step)) for name, value, step in points]


def _as_params(values: Mapping[str, object]) -> list["Param"]:
    """Return MLflow's form of each setting."""
    from mlflow.entities import Param

    return [Param(key, text[:_LONGEST_PARAM]) for key, text in _flatten(values)]


def _flatten(values: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each value of nested mappings as text, under a dotted key that MLflow accepts."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value)
            yield _safe_name(f"{prefix}{key}"), text


def _safe_name(name: str) -> str:
    """Return the name as MLflow accepts it."""
    from ide2net.tracking.metrics import safe  # which imports pandas

    return safe(name)
