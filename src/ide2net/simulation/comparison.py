"""Is one precoder better than another, and by how much: paired BER ratios, and gains in dB."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ide2net.precoders.core.base import Precoder
from ide2net.simulation.statistics import TIE_CHANNELS, Interval, around_positive, critical_values

Entry = tuple[str, Precoder]  # a precoder with its label

GROUPS = 32  # the channels are dealt into so many, which the interval of a gain is taken across
_WIDEST_STEP_DB = 4  # between two points that an SNR is interpolated from
_WIDEST_LONE_STEP_DB = 2  # if there are no others, which would show how the curve bends
_MOST_DOUBT_DB = 0.1  # by how much two ways to interpolate may differ


def pair_sums(a: np.ndarray, b: np.ndarray) -> list[float]:
    """Sum the products of two BERs [C] over the channels: a, b, a², ab, b², a³, a²b, ab², b³."""
    orders = [(order - i, i) for order in (1, 2, 3) for i in range(order + 1)]
    return [float(np.sum(a**of_a * b**of_b)) for of_a, of_b in orders]


def paired_ratio(channels: int, means: Sequence[float]) -> Interval:
    """Return mean(a)/mean(b) with its 95% interval, from the means of `pair_sums`.

    To first order, the logarithm's error is the mean of d = a/mean(a) − b/mean(b). A channel that
    is hard for both cancels in d, which is what makes the interval narrow.
    """
    a, b, aa, ab, bb, aaa, aab, abb, bbb = means
    if a == 0 or b == 0:
        return Interval(math.nan, math.nan, math.nan)
    if channels < 2:
        return Interval(a / b, 0.0, math.inf)
    variance = max(aa / a**2 - 2 * ab / (a * b) + bb / b**2, 0.0)
    if channels < TIE_CHANNELS and variance <= 1e-9 and not math.isclose(a, b, rel_tol=1e-4):
        return Interval(a / b, 0.0, math.inf)  # few counts that are in proportion show no spread
    third = aaa / a**3 - 3 * aab / (a**2 * b) + 3 * abb / (a * b**2) - bbb / b**3
    skew = third / variance**1.5 if variance > 1e-9 else 0.0
    return around_positive(a / b, math.sqrt(variance / (channels - 1)), channels, skew)


def group_sums(channels: range, values: np.ndarray) -> list[float]:
    """Deal the channels into GROUPS by their numbers, and sum each group's values."""
    return np.bincount(np.array(channels) % GROUPS, values, GROUPS).tolist()


class Crossing:
    """Where an error rate first falls to a target, as the SNR rises.

    Args:
        curve: a row for each SNR, with snr_db, ber, ber_low, ber_high and status.
        target: the error rate.

    Attributes:
        snr_db: interpolated between two points that enclose it, and otherwise NaN.
        doubt_db: how far from that another way to interpolate puts it.
        lack: if there is no `snr_db`, what the grid lacks.
    """

    def __init__(self, curve: pd.DataFrame, target: float) -> None:
        ordered = curve.sort_values("snr_db")
        self._points = ordered[(ordered.status != "upper_bound").cummin()]
        self._target = target
        self.snr_db = self._interpolated("ber", np.log)
        self.doubt_db = abs(self.snr_db - self._interpolated("ber", _on_gaussian_scale))
        self.lack = self._lack(ordered.snr_db.to_numpy())
        if self.lack:
            self.snr_db = math.nan

    def interval(self) -> Interval:
        """Return the SNR, and those at which the ends of the rate's interval cross."""
        if self.lack:
            return Interval(math.nan, math.nan, math.nan)
        low = self._interpolated("ber_low", np.log) - self.doubt_db
        high = self._interpolated("ber_high", np.log) + self.doubt_db
        return Interval(self.snr_db, low, high)

    def errors_by_group(self) -> np.ndarray:
        """Return what each group of channels adds to the SNR's error, to first order.

        The curve needs the column `shares`: what each group adds to a rate's relative error.
        """
        before, after = self._enclosing()
        step = after.snr_db - before.snr_db
        weight = (self.snr_db - before.snr_db) / step
        slope = math.log(after.ber / before.ber) / step
        return -((1 - weight) * before.shares + weight * after.shares) / slope

    def _enclosing(self) -> tuple[pd.Series, pd.Series]:
        after = max(1, int(np.argmax(self._points.ber <= self._target)))
        return self._points.iloc[after - 1], self._points.iloc[after]

    def _lack(self, every_snr_db: np.ndarray) -> str | None:
        if math.isnan(self.snr_db):
            measured = len(self._points)
            if 0 < measured < len(every_snr_db) and self._points.ber.min() > self._target:
                return _more_between(*every_snr_db[measured - 1 : measured + 1])
            return "outside the grid"
        before, after = self._enclosing()
        is_on_a_point = self._target in (before.ber, after.ber)
        widest = _WIDEST_STEP_DB if len(self._points) > 2 else _WIDEST_LONE_STEP_DB
        is_coarse = after.snr_db - before.snr_db > widest + 1e-9
        if not is_on_a_point and (is_coarse or not self.doubt_db <= _MOST_DOUBT_DB):
            return _more_between(before.snr_db, after.snr_db)
        return None

    def _interpolated(self, column: str, scale: Callable[[np.ndarray], np.ndarray]) -> float:
        snr_db = self._points.snr_db.to_numpy()
        rates = self._points[column].to_numpy()
        if len(rates) < 2 or not 0 < rates.min() <= self._target <= rates[0]:
            return math.nan
        from scipy.interpolate import PchipInterpolator  # slow to import

        # It never overshoots its points, and follows a waterfall far better than straight lines do.
        curve = PchipInterpolator(snr_db, scale(rates) - scale(np.array(self._target)))
        return float(np.nanmin([*curve.roots(extrapolate=False), *snr_db[rates == self._target]]))


def _on_gaussian_scale(rates: np.ndarray) -> np.ndarray:
    """Return −Q⁻¹ of the rates, on which the waterfall of Gaussian noise is almost straight."""
    return ndtri(np.minimum(rates, 0.999))


def _more_between(low_db: float, high_db: float) -> str:
    return f"add SNRs between {low_db:g} and {high_db:g}"


def snr_needed(curve: pd.DataFrame, target: float) -> Interval:
    """Return the SNR at which the BER first falls to the target; NaN if the grid cannot tell."""
    return Crossing(curve, target).interval()


def paired_gain(curve: Crossing, reference: Crossing, groups: int) -> Interval:
    """Return the SNR that `curve` saves, with its 95% interval across so many groups of channels.

    A group that is hard for both cancels in the difference, as in `paired_ratio`.
    """
    gain = reference.snr_db - curve.snr_db
    if math.isnan(gain) or groups < 2:
        return Interval(gain, math.nan, math.nan)
    errors = reference.errors_by_group() - curve.errors_by_group()
    variance = np.sum(errors**2) / groups
    skew = np.sum(errors**3) / groups / variance**1.5 if variance > 1e-18 else 0.0
    below, above = critical_values(groups, skew)
    error = groups * math.sqrt(variance / (groups - 1))
    doubt = 0 if curve is reference else max(curve.doubt_db, reference.doubt_db)
    return Interval(gain, gain - below * error - doubt, gain + above * error + doubt)
