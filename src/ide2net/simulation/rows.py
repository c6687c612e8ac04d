"""From a point's description and its sums to a row of results."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ide2net.errors import InputError
from ide2net.formats.atomic import plain_value
from ide2net.formats.results import METRIC_OPTIONS, numbered, results_frame
from ide2net.link.fields import TOLD_TO_PRECODERS
from ide2net.precoders.core.base import Precoder
from ide2net.simulation.comparison import paired_ratio
from ide2net.simulation.gains import BER, BLER, add_gains
from ide2net.simulation.measuring import further_metrics_of, metrics_of_system
from ide2net.simulation.metrics.base import PROFILES, Description
from ide2net.simulation.statistics import Tally

_NOT_AMONG_OPTIONS = ("T", "iterations", "function", *TOLD_TO_PRECODERS)  # other columns have them
# These keys of a description are for metrics and shards. Every other key is a column.
_NO_COLUMNS = (
    "vectors_per_channel",
    "corrections",
    "revision",
    "metrics",
    "references",
    "measured_mhz",
    "emission_limits",
    PROFILES,
)


def describe(label: str, precoder: Precoder) -> dict[str, Any]:
    """Return the columns that say which precoder a row is of."""
    options = {
        key: value
        for key, value in precoder.options.items()
        if key not in _NOT_AMONG_OPTIONS and value is not None
    }
    if "refine" not in options:
        options.pop("sweeps", None)
    trained_at = precoder.trained_for.get("snr_db", [])
    description = {
        "precoder": label,
        "layers": precoder.layers,
        "model": precoder.name,
        "options": json.dumps(options, sort_keys=True, default=plain_value),
        "train_snr_db": " to ".join(f"{snr:g}" for snr in trained_at),
        "train_seed": precoder.recipe.get("seed"),
    }
    if precoder.revision > 1:  # no column, but it keeps shards of different revisions apart
        description["revision"] = precoder.revision
    return description


def tabulate(
    descriptions: Sequence[Description], tallies: Sequence[Tally], precision: float
) -> pd.DataFrame:
    """Return the table of results, with a row for each point."""
    points = zip(descriptions, tallies, strict=True)
    rows = [_row(description, tally, precision) for description, tally in points]
    for rate in (BER, BLER):
        if rate.target in rows[0]:
            add_gains(rows, tallies, rate)
    for row, description, tally in zip(rows, descriptions, tallies, strict=True):
        _add_further_metrics(row, description, tally, precision)
    return results_frame({key: row[key] for key in row if key not in _NO_COLUMNS} for row in rows)


def _row(description: Description, tally: Tally, precision: float) -> dict[str, Any]:
    row = {**description, "channels": tally.channels}
    (matrices_in_channel,) = tally.extra_means().get("matrices", [1])
    matrices = round(matrices_in_channel * tally.channels)
    row["vectors"] = matrices * description["vectors_per_channel"]
    for metric in metrics_of_system(description):
        row |= metric.columns(tally, description, precision)
    for number, (label, layers) in enumerate(description.get("references", ())):
        ratio = paired_ratio(tally.channels, tally.extra_means()[f"pair{number}"])
        row[numbered("reference", number)] = label
        row[numbered("reference_layers", number)] = layers
        row[numbered("ratio", number)] = ratio.value
        row[numbered("ratio_low", number)] = ratio.low
        row[numbered("ratio_high", number)] = ratio.high
    return row


def _add_further_metrics(
    row: dict[str, Any], description: Description, tally: Tally, precision: float
) -> None:
    """Add the columns of the further metrics, and their options. None may replace another's."""
    metrics = further_metrics_of(description)
    if labels := [metric.label() for metric in metrics if metric.spec().keys() - {"name"}]:
        row[METRIC_OPTIONS] = ", ".join(labels)
    for metric in metrics:
        columns = metric.columns(metric.own_view(tally), description, precision)
        if taken := [name for name in columns if name in row or name in _NO_COLUMNS]:
            raise InputError(
                f"The metric {metric.title} gives a column {taken[0]}, which the results already "
                "have: rename it, or evaluate the metrics one at a time."
            )
        row |= columns
