"""Running sums of a point, and its confidence intervals."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from scipy.special import betainc, stdtrit

from ide2net.formats.older_files import StoredTally, upgraded_tally

ERROR_MEASURES = ("ber", "ser", "mse", "iui")
_CONFIDENCE = 0.95
_UNIT = 2.0**-400  # sums are whole multiples of this, which is below the cube of any BER
_LARGEST_EXPONENT = 50  # of the factor between a mean and the upper end of its interval
_FEWEST_PRECISE = 4  # channels; two or three agree too often by chance
TIE_CHANNELS = 32  # fewer can all have the same count of errors by chance

Sums = tuple[int, ...]  # in units of _UNIT


class Interval(NamedTuple):
    """A value with the ends of its 95% interval."""

    value: float
    low: float
    high: float


class Estimate(NamedTuple):
    """An error rate with its 95% interval. If no errors were seen, it is an upper bound."""

    ber: float
    low: float
    high: float
    errors_seen: bool
    has_enough_channels: bool = True  # to trust a narrow interval

    def within(self, precision: float) -> bool:
        """Say whether the interval reaches at most this share of the rate above it."""
        is_narrow = self.high - self.ber <= precision * self.ber
        return self.errors_seen and self.has_enough_channels and is_narrow

    def status(self, precision: float) -> str:
        """Return "ok", "imprecise" or "upper_bound"."""
        if not self.errors_seen:
            return "upper_bound"
        return "ok" if self.within(precision) else "imprecise"


def block_sums(values: np.ndarray) -> np.ndarray:
    """Sum each row of values [..., rows, channels], and then the first row's square and cube."""
    first = values[..., :1, :]
    return np.concatenate([values, first * first, first * first * first], axis=-2).sum(-1)


@dataclass(frozen=True)
class Tally:
    """Sums over channels. They are exact, so the order of blocks and shards cannot matter.

    Attributes:
        channels: how many have been summed.
        sums: the `block_sums` of the ERROR_MEASURES.
        extra_sums: by name, what only some runs measure, such as a code's words or paired BERs.
    """

    channels: int = 0
    sums: Sums = (0,) * (len(ERROR_MEASURES) + 2)
    extra_sums: Mapping[str, Sums] = field(default_factory=dict)

    @classmethod
    def of(cls, channels: int, errors: Sequence[float], **extra_sums: Sequence[float]) -> Self:
        """Make the tally of one block from its sums."""
        by_name = {name: _exact(sums) for name, sums in extra_sums.items()}
        return cls(channels, _exact(errors), by_name)

    @classmethod
    def from_plain(cls, plain: StoredTally) -> Self:
        """Read what `plain` has returned."""
        channels, errors, extra_sums = upgraded_tally(plain)
        by_name = {name: _from_hex(sums) for name, sums in extra_sums.items()}
        return cls(int(channels), _from_hex(errors), by_name)

    def plain(self) -> StoredTally:
        """Return it as JSON values, with the sums in hexadecimal so that no digit is lost."""
        stored = [self.channels, _as_hex(self.sums)]
        if self.extra_sums:
            stored.append({name: _as_hex(sums) for name, sums in self.extra_sums.items()})
        return stored

    def __add__(self, other: "Tally") -> "Tally":
        extra_sums = dict(self.extra_sums)
        for name, sums in other.extra_sums.items():
            extra_sums[name] = _added(extra_sums[name], sums) if name in extra_sums else sums
        return Tally(self.channels + other.channels, _added(self.sums, other.sums), extra_sums)

    def means(self) -> dict[str, float]:
        """Return the mean of each of the ERROR_MEASURES."""
        return dict(zip(ERROR_MEASURES, self._means(self.sums), strict=False))

    def extra_means(self) -> dict[str, list[float]]:
        """Return the further sums, divided by the number of channels."""
        return {name: self._means(sums) for name, sums in self.extra_sums.items()}

    def estimate(self) -> Estimate:
        """Return the mean BER with its interval across channels, which are independent."""
        # Many channels with the same BER are no chance: the closed form has found them alike.
        can_tie = self.channels < TIE_CHANNELS
        return _estimate(self.channels, self._means(self.sums), can_tie)

    def word_estimate(self) -> Estimate | None:
        """Return the same for the block error rate, or None without a code."""
        words = self.extra_sums.get("words")
        return None if words is None else _estimate(self.channels, self._means(words), can_tie=True)

    def _means(self, sums: Sums) -> list[float]:
        return [total * _UNIT / self.channels for total in sums]


def _exact(sums: Sequence[float]) -> Sums:
    return tuple(int(total / _UNIT) for total in sums)


def _added(a: Sums, b: Sums) -> Sums:
    return tuple(map(operator.add, a, b))


def _as_hex(sums: Sums) -> list[str]:
    return [hex(total) for total in sums]


def _from_hex(sums: Sequence[str]) -> Sums:
    return tuple(int(total, 16) for total in sums)


def _moments(means: Sequence[float]) -> tuple[float, float, float]:
    """Return the mean, variance and skewness, from the means of `block_sums`."""
    mean = means[0]
    square, cube = means[-2:]
    variance = max(square - mean * mean, 0.0)
    third = cube - 3 * mean * square + 2 * mean**3
    return mean, variance, 0.0 if _is_constant(means) else third / variance**1.5


def _is_constant(means: Sequence[float]) -> bool:
    """Say whether all channels have the same value, so that its variance is only rounding."""
    square = means[-2]
    return square - means[0] * means[0] <= 1e-9 * square


def _estimate(n: int, means: Sequence[float], can_tie: bool) -> Estimate:
    """Return an error rate over n channels, with Student's interval on its logarithm.

    If the channels tie, they show no spread. The interval then allows for unseen ones of any rate.
    """
    mean, variance, skew = _moments(means)
    unseen = 1 - (1 - _CONFIDENCE) ** (1 / n)  # bounds the share of channels unlike all n
    if mean == 0:
        return Estimate(unseen, 0.0, unseen, errors_seen=False)
    if n < 2:
        return Estimate(mean, 0.0, 1.0, errors_seen=True)
    has_enough_channels = n >= _FEWEST_PRECISE
    if mean == 1 or (can_tie and _is_constant(means)):
        low = (1 - unseen) * mean
        high = mean + unseen * (1 - mean)
    else:
        relative_error = math.sqrt(variance / (n - 1)) / mean
        _, low, high = around_positive(mean, relative_error, n, max(skew, 0.0))
    return Estimate(mean, low, min(high, 1.0), True, has_enough_channels)


def around_positive(value: float, relative_error: float, n: int, skew: float) -> Interval:
    """Return the interval of a positive value, which is taken on its logarithm."""
    below, above = critical_values(n, skew)
    low = value * math.exp(-below * relative_error)
    high = value * math.exp(min(above * relative_error, _LARGEST_EXPONENT))
    return Interval(value, low, high)


def positive_mean_with_interval(n: int, means: Sequence[float]) -> Interval:
    """Do as `mean_with_interval` for a value such as a power, whose interval stays above 0."""
    mean, variance, skew = _moments(means)
    if n < 2:
        return Interval(mean, 0.0, math.inf)
    relative_error = math.sqrt(variance / (n - 1)) / mean if mean else 0.0
    return around_positive(mean, relative_error, n, max(skew, 0.0))


def mean_with_interval(n: int, means: Sequence[float]) -> Interval:
    """Return the mean of any value over n channels, from the means of its `block_sums`."""
    mean, variance, skew = _moments(means)
    if n < 2:
        return Interval(mean, -math.inf, math.inf)
    error = math.sqrt(variance / (n - 1))
    below, above = critical_values(n, skew)
    return Interval(mean, mean - below * error, mean + above * error)


def surely_apart(seen: np.ndarray, share: float, trials: float) -> tuple[np.ndarray, np.ndarray]:
    """Say which shares seen in independent trials are surely under this one, and which surely over.

    This is the binomial test at the intervals' confidence, with the mid-p value.
    """
    hits = trials * seen
    misses = trials - hits
    chance_of_as_many = np.where(hits > 0, betainc(hits, misses + 1, share), 1)
    chance_of_more = np.where(misses > 0, betainc(hits + 1, misses, share), 0)
    chance_above = (chance_of_as_many + chance_of_more) / 2
    tail = (1 - _CONFIDENCE) / 2
    return chance_above > 1 - tail, chance_above < tail


def critical_values(n: int, skew: float) -> tuple[float, float]:
    """Return how many standard errors a 95% interval reaches below and above a mean of n channels.

    A few bad channels make most errors. A sample that is short of them has both a low mean and a
    low variance, so the end on the side of the skew moves out by the first Edgeworth term.
    """
    t = float(stdtrit(n - 1, (1 + _CONFIDENCE) / 2))
    wider = t + min(abs(skew) / math.sqrt(n), 1.0) * (2 * t * t + 1) / 6
    return (t, wider) if skew >= 0 else (wider, t)
