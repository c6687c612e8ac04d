"""Is one precoder better than another, and by how much: paired BER ratios, and gains in dB."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ide2net.errors import InputError, one_of
from ide2net.precoders.core.base import PRECODERS, Precoder
from ide2net.simulation.settings import Comparison
from ide2net.simulation.statistics import critical_values

Entry = tuple[str, Precoder]


class Interval(NamedTuple):
    value: float
    low: float
    high: float


def _labels_meant(reference: str, entries: Sequence[Entry]) -> set[str]:
    """A label, or else the name of a precoder that was given another."""
    if any(label == reference for label, _ in entries):
        return {reference}
    return {label for label, precoder in entries if precoder.name == reference}


def missing_references(comparison: Comparison, entries: Sequence[Entry]) -> list[str]:
    """The built-in precoders that it names and that are not among the entries."""
    absent = (name for name in comparison.reference or () if not _labels_meant(name, entries))
    return [name for name in dict.fromkeys(absent) if name in PRECODERS.names()]


def partners(reference: str, entries: Sequence[Entry]) -> list[int]:
    """For each entry, the reference's entry: the one of the same depth, or else the deepest."""
    labels = _labels_meant(reference, entries)
    if not labels:
        one_of("reference", reference, dict.fromkeys(label for label, _ in entries))
    if len(labels) > 1:
        raise InputError(f"reference={reference} fits {', '.join(sorted(labels))}: give one label.")
    by_depth = {each.layers or 0: i for i, (label, each) in enumerate(entries) if label in labels}
    return [by_depth.get(each.layers or 0, by_depth[max(by_depth)]) for _, each in entries]


def pair_sums(a: np.ndarray, b: np.ndarray) -> list[float]:
    """Of two BERs by channel: the sums of their products, up to the third order."""
    orders = [(order - i, i) for order in (1, 2, 3) for i in range(order + 1)]
    return [float(np.sum(a**of_a * b**of_b)) for of_a, of_b in orders]


def paired_ratio(channels: int, means: Sequence[float]) -> Interval:
    """mean(a)/mean(b) with its 95% interval, from the means of `pair_sums`.

    To first order, the logarithm's error is the mean of d = a/mean(a) − b/mean(b). A channel that
    is hard for both cancels in d, which is what makes the interval narrow.
    """
    a, b, aa, ab, bb, aaa, aab, abb, bbb = means
    if a == 0 or b == 0:
        return Interval(math.nan, math.nan, math.nan)
    if channels < 2:
        return Interval(a / b, 0.0, math.inf)
    variance = max(aa / a**2 - 2 * ab / (a * b) + bb / b**2, 0.0)
    third = aaa / a**3 - 3 * aab / (a**2 * b) + 3 * abb / (a * b**2) - bbb / b**3
    skew = third / variance**1.5 if variance > 1e-9 else 0.0
    below, above = critical_values(channels, skew)
    error = math.sqrt(variance / (channels - 1))
    return Interval(
        a / b, a / b * math.exp(-below * error), a / b * math.exp(min(above * error, 50))
    )


def snr_needed(curve: pd.DataFrame, target: float) -> Interval:
    """The SNRs at which the BER, and the two ends of its interval, first fall to the target."""
    ordered = curve.sort_values("snr_db")
    measured = ordered[(ordered.status != "upper_bound").cummin()]
    ends = (measured[column].to_numpy() for column in ("ber", "ber_low", "ber_high"))
    return Interval(*(_crossing(measured.snr_db.to_numpy(), ber, target) for ber in ends))


def _crossing(snr_db: np.ndarray, ber: np.ndarray, target: float) -> float:
    """NaN unless two points enclose it."""
    if len(ber) < 2 or not 0 < ber.min() <= target <= ber[0]:
        return math.nan
    from scipy.interpolate import PchipInterpolator  # slow to import

    # It never overshoots its points, and follows a waterfall far better than straight lines do.
    roots = PchipInterpolator(snr_db, np.log(ber / target)).roots(extrapolate=False)
    return float(np.nanmin([*roots, *snr_db[ber == target]]))
