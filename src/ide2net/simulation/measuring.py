"""Which metrics a point has, and their values on a batch of channels."""

from collections.abc import Iterable, Sequence

import numpy as np

from ide2net.errors import InputError
from ide2net.link.waveforms import Ofdm
from ide2net.simulation.chain import Outcome
from ide2net.simulation.metrics.base import Description, Metric, metric_of
from ide2net.simulation.metrics.block_errors import BlockErrors
from ide2net.simulation.metrics.conformance import Conformance
from ide2net.simulation.metrics.csi_error import CsiError
from ide2net.simulation.metrics.error_rates import ErrorRates
from ide2net.simulation.metrics.spectrum import Spectrum
from ide2net.simulation.metrics.unwanted_emissions import EarlierAclr, UnwantedEmissions

# One SNR's values [values, C], for each metric by the names that it gave them.
Scores = list[dict[str, np.ndarray]]

_LARGEST = 1e150  # that a sum can hold


def metrics_of(point: Description) -> list[Metric]:
    """Return the metrics that a point's columns call for, and those that the user asked for.

    They follow from the columns alone, so that `merge` needs no system.
    """
    return metrics_of_system(point) + further_metrics_of(point)


def metrics_of_system(point: Description) -> list[Metric]:
    """Return the metrics whose columns are built into the results."""
    metrics: list[Metric] = [ErrorRates()]
    if "code" in point:
        metrics.append(BlockErrors())
    if "subcarriers" in point:
        grid = Ofdm(point["fft_size"], point["subcarriers"], bins=point.get("occupied_bins"))
        metrics.append(Spectrum(grid))
    if "aclr_limit" in point:
        metrics.append(Conformance())
        metrics.append(UnwantedEmissions() if "emission_limits" in point else EarlierAclr())
    return metrics


def further_metrics_of(point: Description) -> list[Metric]:
    """Return the metrics that the user asked for, after the error of any CSI model."""
    chosen = [metric_of(spec) for spec in point.get("metrics", ())]
    if "csi" in point and CsiError() not in chosen:
        return [CsiError(), *chosen]
    return chosen


def revisions_of(metrics: Iterable[Metric]) -> dict[str, int]:
    """Return the revisions that the sums of these metrics must share to be resumed or merged."""
    revisions = {}
    for metric in metrics:
        if metric.revision > 1:
            revisions[f"metric {metric.title}"] = metric.revision
        names_its_sums = type(metric).measure is not Metric.measure
        if names_its_sums and not metric.has_plain_sums:  # earlier releases stored the bare names
            revisions[f"storage of the metric {metric.title}"] = 2
    return revisions


def measure(label: str, metrics: Iterable[Metric], outcome: Outcome) -> list[Scores]:
    """Return the scores at each of the outcome's SNRs. `label` names the precoder in an error."""
    at_each_snr: list[Scores] = [[] for _ in outcome.reception.noise_vars]
    for metric in metrics:
        arrays = metric.measure(outcome)
        if not all((np.abs(values) < _LARGEST).all() for values in arrays.values()):
            raise InputError(
                f"{label} gave values that are not finite ({', '.join(arrays)}): "
                "check its options and the scale of the channel."
            )
        for snr, scores in enumerate(at_each_snr):
            scores.append({name: values[snr] for name, values in arrays.items()})
    return at_each_snr


def by_drop(batches: Sequence[Scores], drop_sizes: np.ndarray) -> Scores:
    """Average the scores of each drop's matrices, which lie in a row in the batches."""
    starts = np.cumsum(drop_sizes) - drop_sizes
    averaged = []
    for of_metric in zip(*batches, strict=True):
        arrays = {}
        for name in of_metric[0]:
            by_matrix = np.hstack([batch[name] for batch in of_metric])
            arrays[name] = np.add.reduceat(by_matrix, starts, axis=1) / drop_sizes
        averaged.append(arrays)
    return averaged


def as_stored(metrics: Iterable[Metric], scores: Scores) -> Scores:
    """Return the scores under the names that their sums have in a tally."""
    return [
        {metric.stored_name(name): values for name, values in arrays.items()}
        for metric, arrays in zip(metrics, scores, strict=True)
    ]


def by_name(scores: Scores) -> dict[str, np.ndarray]:
    """Return the values of all metrics together."""
    return {name: values for arrays in scores for name, values in arrays.items()}
