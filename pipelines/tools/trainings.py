"""Finds the trainings that took another path, and measures each beside the published network."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from pipelines.tools.published import Results

import ide2net
from ide2net.cli.config import settings_of
from ide2net.cli.models import Builder
from ide2net.cli.settings import EvaluateSettings
from ide2net.formats.records import read_record, runs_below
from ide2net.formats.weights import read_weights
from ide2net.link.fields import KEYS
from ide2net.simulation.statistics import Interval

_PRECISION = 0.03  # of each BER in a paired ratio, which then adds little to the seeds' spread

Curve = tuple[str, str, int]  # a run's path in the study, a precoder's label, and its layers


class Retraining(NamedTuple):
    """A training whose weights are not the published ones.

    Attributes:
        run: its path in the study.
        ratio: its BER over the published network's, on the same channels, at its training SNR.
        published_point: the point at that SNR that was published with the published network.
        point_today: the same point of the same network, as today's code measures it.
        curves: all that were measured with the new weights.
    """

    run: str
    ratio: Interval
    published_point: pd.DataFrame
    point_today: pd.DataFrame
    curves: set[Curve]


def retrainings(published: Results, computed: Results, folder: Path) -> list[Retraining]:
    """Measure each network in a study's `folder` whose weights differ from the published ones."""
    runs = [
        run
        for run, file in published.networks.items()
        if run in computed.networks and _parameters(file) != _parameters(computed.networks[run])
    ]
    if not runs:
        return []
    curves = _curves_by_weights(folder)
    found = []
    for run in runs:
        old = published.networks[run]
        new = computed.networks[run]
        point = _point_at_training_snr(published, run)
        measured_with_new = curves.get(new.resolve(), set())
        ratio = _paired_ratio(old, new, point)
        found.append(Retraining(run, ratio, point, _measured_again(old, point), measured_with_new))
    return found


def _parameters(file: Path) -> dict[str, Any]:
    return read_weights(file).parameters


def _point_at_training_snr(published: Results, run: str) -> pd.DataFrame:
    """Return the one point of a training's own test at its highest training SNR and lowest ε."""
    assert published.points is not None
    snr_db = read_weights(published.networks[run]).system["snr_db"][-1]
    points = published.points
    at_snr = points[(points.run == run) & (points.snr_db == snr_db)]
    return at_snr.nsmallest(1, "epsilon").reset_index(drop=True)


def _simulate(networks: dict[str, Path], point: pd.DataFrame, **settings: Any) -> pd.DataFrame:
    """Evaluate networks on the draws of a point, in the system that the first was trained for."""
    system = read_weights(next(iter(networks.values()))).system
    row = point.iloc[0]
    return ide2net.simulate(
        {label: {"weights": str(file)} for label, file in networks.items()},
        snr_db=float(row.snr_db),
        epsilon=float(row.epsilon),
        seed=int(row.seed),
        progress=False,
        **{key: system[key] for key in KEYS if key in system},
        **settings,
    )


def _paired_ratio(old: Path, new: Path, point: pd.DataFrame) -> Interval:
    networks = {"published": old, "new": new}
    row = _simulate(networks, point, reference="published", precision=_PRECISION).iloc[1]
    return Interval(row.ratio, row.ratio_low, row.ratio_high)


def _measured_again(old: Path, point: pd.DataFrame) -> pd.DataFrame:
    """Evaluate the published network on the very channels and symbols of its published point."""
    channels = int(point.channels[0])
    vectors = int(point.vectors[0]) // channels
    sampling = {"stop_early": False, "max_channels": channels, "vectors_per_channel": vectors}
    return _simulate({"published": old}, point, **sampling)


def _curves_by_weights(folder: Path) -> dict[Path, set[Curve]]:
    """Return the curves that each weights file of a study was measured in."""
    curves: dict[Path, set[Curve]] = {}
    for job in runs_below(folder):
        run = job.relative_to(folder).as_posix()
        for label, layers, file in _networks_of(job):
            curves.setdefault(file.resolve(), set()).add((run, label, layers))
    return curves


def _networks_of(job: Path) -> list[tuple[str, int, Path]]:
    """Return the label, the layers and the weights file of each network that a job measured."""
    record = read_record(job)
    if record["command"] == "train" and record["status"] == "finished":
        row = ide2net.read_results(job).iloc[0]
        return [(row.precoder, row.layers, job / "weights.json")]
    if record["command"] != "evaluate" or not record["inputs"]:
        return []
    settings = settings_of("evaluate", record["config"])
    assert isinstance(settings, EvaluateSettings)
    built = Builder(settings).build(settings.precoders)
    return [(label, network.layers or 0, file) for label, network, file in built if file]
