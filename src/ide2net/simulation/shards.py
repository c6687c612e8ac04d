"""Joins the shards of one evaluation into the result of the whole."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ide2net.errors import InputError
from ide2net.formats.atomic import write_json
from ide2net.formats.versioned import reading
from ide2net.simulation.evaluation import Evaluation
from ide2net.simulation.measuring import metrics_of
from ide2net.simulation.metrics.base import PROFILES, Description
from ide2net.simulation.rows import tabulate
from ide2net.simulation.statistics import Tally

FORMAT_VERSION = 4
FILE_NAME = "shard.json"

log = logging.getLogger("ide2net")


def write_shard(path: Path, evaluation: Evaluation, identity: str) -> None:
    """Write a shard's sums. `identity` is equal among the shards of one run, and of no other."""
    content = {
        "format_version": evaluation.format_version,
        "identity": identity,
        "shard": evaluation.blocks.start,
        "shards": evaluation.blocks.step,
        "precision": evaluation.sampling.precision,
        "points": evaluation.descriptions(),
        "tallies": evaluation.state()["tallies"],
    }
    write_json(path, content)


def merge_shards(paths: Sequence[Path]) -> pd.DataFrame:
    """Return the results of a whole evaluation, from the files of all its shards."""
    shards = [_read(path) for path in paths]
    first = shards[0]  # whose times are kept
    for path, shard in zip(paths, shards, strict=True):
        if _evaluation_of(shard) != _evaluation_of(first):
            raise InputError(
                f"{paths[0].parent} and {path.parent} are shards of different evaluations: "
                "merge each set on its own."
            )
    counts = Counter(shard["shard"] for shard in shards)
    if repeated := [str(index) for index, count in counts.items() if count > 1]:
        raise InputError(f"Shard {', '.join(repeated)} is there more than once: give each once.")
    if missing := [str(index) for index in range(first["shards"]) if index not in counts]:
        raise InputError(
            f"Shard {', '.join(missing[:20])} of {first['shards']} is missing or unfinished: "
            "run it, then merge again."
        )
    _warn_of_revised_metrics(first["points"][0])
    by_point = zip(*(shard["tallies"] for shard in shards), strict=True)
    totals = [sum(tallies, Tally()) for tallies in by_point]
    return tabulate(first["points"], totals, first["precision"])


def _evaluation_of(shard: dict[str, Any]) -> object:
    """Return what all shards of one evaluation share. Each has timed the precoders by itself."""
    points = [{**point, PROFILES: None} for point in shard["points"]]
    return shard["identity"], points


def _warn_of_revised_metrics(point: Description) -> None:
    """Warn if today's code of a metric is about to read the sums of another revision."""
    for metric in metrics_of(point):
        revision = point.get("corrections", {}).get(f"metric {metric.title}", 1)
        if revision != metric.revision:
            log.warning(
                f"The shards hold revision {revision} of the metric {metric.title}, which is now "
                f"at {metric.revision}: run them again before you rely on its columns."
            )


def _read(path: Path) -> dict[str, Any]:
    with reading(path, FORMAT_VERSION, "run that shard again") as content:
        keys = ("identity", "shard", "shards", "precision", "points")
        tallies = [Tally.from_plain(plain) for plain in content["tallies"]]
        return {key: content[key] for key in keys} | {"tallies": tallies}
