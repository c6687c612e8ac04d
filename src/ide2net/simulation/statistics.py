"""Running sums of a point, and its confidence interval."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

METRICS = ("ber", "ser", "mse", "iui")
_CONFIDENCE = 0.95
_UNIT = 2.0**-400  # sums are whole multiples of this, which is below the cube of any BER


class Estimate(NamedTuple):
    ber: float
    low: float
    high: float
    errors_seen: bool

    def within(self, precision: float) -> bool:
        return self.errors_seen and self.high - self.ber <= precision * self.ber

    def status(self, precision: float) -> str:
        if not self.errors_seen:
            return "upper_bound"
        return "ok" if self.within(precision) else "imprecise"


def block_sums(values: np.ndarray) -> np.ndarray:
    """[..., metrics, channels] → the sum of each, then of the first one's square and cube."""
    ber = values[..., :1, :]
    return np.concatenate([values, ber * ber, ber * ber * ber], axis=-2).sum(-1)


Sums = tuple[int, ...]


def _exact(sums: Sequence[float]) -> Sums:
    return tuple(int(total / _UNIT) for total in sums)


def _added(a: Sums, b: Sums) -> Sums:
    return tuple(map(operator.add, a, b))


@dataclass(frozen=True)
class Tally:
    """Sums over channels. They are exact, so the order of blocks and shards cannot matter.

    `more` has what only some runs measure: a code's words, OFDM's spectra, and paired BERs.
    """

    channels: int = 0
    sums: Sums = (0,) * (len(METRICS) + 2)
    more: Mapping[str, Sums] = field(default_factory=dict)

    @classmethod
    def of(cls, channels: int, sums: Sequence[float], **more: Sequence[float]) -> Self:
        return cls(channels, _exact(sums), {name: _exact(each) for name, each in more.items()})

    @classmethod
    def from_plain(cls, plain: list[Any]) -> Self:
        def read(sums: list[str]) -> Sums:
            return tuple(int(total, 16) for total in sums)

        channels, sums, more = plain if len(plain) == 3 else (*plain, {})
        return cls(int(channels), read(sums), {name: read(each) for name, each in more.items()})

    def __add__(self, other: "Tally") -> "Tally":
        both = {
            name: _added(sums, other.more[name])
            for name, sums in self.more.items()
            if name in other.more
        }
        more = {**self.more, **other.more, **both}
        return Tally(self.channels + other.channels, _added(self.sums, other.sums), more)

    def plain(self) -> list[Any]:
        """For JSON."""
        more = {name: list(map(hex, sums)) for name, sums in self.more.items()}
        return [self.channels, list(map(hex, self.sums)), *([more] if more else [])]

    def means(self) -> dict[str, float]:
        return dict(zip(METRICS, self._means(self.sums), strict=False))

    def more_means(self) -> dict[str, list[float]]:
        return {name: self._means(sums) for name, sums in self.more.items()}

    def estimate(self) -> Estimate:
        """The mean BER with a 95% interval across channels, which are the independent samples."""
        return _estimate(self.channels, self._means(self.sums))

    def word_estimate(self) -> Estimate | None:
        """The same for the block error rate, if there is a code."""
        words = self.more.get("words")
        return None if words is None else _estimate(self.channels, self._means(words))

    def _means(self, sums: Sums) -> list[float]:
        return [total * _UNIT / self.channels for total in sums]


def _estimate(n: int, means: list[float]) -> Estimate:
    """`means` are laid out as by `block_sums`."""
    mean, square, cube = means[0], *means[-2:]
    # Bounds the share of channels unlike all that were seen.
    unseen = 1 - (1 - _CONFIDENCE) ** (1 / n)
    if mean == 0:
        return Estimate(unseen, 0.0, unseen, False)
    if n < 2:
        return Estimate(mean, 0.0, 1.0, True)
    if mean == 1:
        return Estimate(1.0, 1 - unseen, 1.0, True)
    variance = max(square - mean * mean, 0.0)
    error = math.sqrt(variance / (n - 1)) / mean
    third = cube - 3 * mean * square + 2 * mean**3
    below, above = critical_values(
        n, max(third, 0.0) / variance**1.5 if variance > 1e-9 * square else 0.0
    )
    high = mean * math.exp(min(above * error, 50))
    return Estimate(mean, mean * math.exp(-below * error), min(high, 1.0), True)


def critical_values(n: int, skew: float) -> tuple[float, float]:
    """How many standard errors a 95% interval reaches below and above the mean of n channels.

    A few bad channels make most errors. A sample that is short of them has both a low mean and a
    low variance, so the end on the side of the skew moves out by the first Edgeworth term.
    """
    t = float(stdtrit(n - 1, (1 + _CONFIDENCE) / 2))
    wider = t + min(abs(skew) / math.sqrt(n), 1.0) * (2 * t * t + 1) / 6
    return (t, wider) if skew >= 0 else (wider, t)
