"""Running sums of a point, and its confidence interval."""

import math
import operator
from dataclasses import dataclass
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


def block_sums(values: np.ndarray) -> np.ndarray:
    """[..., METRICS, channels] → the sum of each metric, then of BER² and BER³."""
    ber = values[..., :1, :]
    return np.concatenate([values, ber * ber, ber * ber * ber], axis=-2).sum(-1)


@dataclass(frozen=True)
class Tally:
    """Sums over channels. They are exact, so the order of blocks and shards cannot matter."""

    channels: int = 0
    sums: tuple[int, ...] = (0,) * (len(METRICS) + 2)

    @classmethod
    def of(cls, channels: int, sums: list[float]) -> Self:
        return cls(channels, tuple(int(total / _UNIT) for total in sums))

    @classmethod
    def from_plain(cls, plain: list[Any]) -> Self:
        channels, sums = plain
        return cls(int(channels), tuple(int(total, 16) for total in sums))

    def __add__(self, other: "Tally") -> "Tally":
        sums = tuple(map(operator.add, self.sums, other.sums))
        return Tally(self.channels + other.channels, sums)

    def plain(self) -> list[Any]:
        """For JSON."""
        return [self.channels, [hex(total) for total in self.sums]]

    def means(self) -> dict[str, float]:
        return {name: self.sums[i] * _UNIT / self.channels for i, name in enumerate(METRICS)}

    def estimate(self) -> Estimate:
        """The mean BER with a 95% interval across channels, which are the independent samples."""
        n = self.channels
        mean, square, cube = (self.sums[i] * _UNIT / n for i in (0, -2, -1))
        if mean == 0:
            # Bounds the share of channels with any error, and with it the BER.
            bound = 1 - (1 - _CONFIDENCE) ** (1 / n)
            return Estimate(bound, 0.0, bound, False)
        if n < 2:
            return Estimate(mean, 0.0, 1.0, True)
        variance = max(square - mean * mean, 0.0)
        error = math.sqrt(variance / (n - 1)) / mean
        t = float(stdtrit(n - 1, (1 + _CONFIDENCE) / 2))
        # A few bad channels make most errors. A sample that is short of them has both a low mean
        # and a low variance, so the upper end moves out by the first Edgeworth term for skew.
        third = cube - 3 * mean * square + 2 * mean**3
        skew = max(third, 0.0) / variance**1.5 / math.sqrt(n) if variance > 1e-9 * square else 0.0
        upper = t + min(skew, 1.0) * (2 * t * t + 1) / 6
        high = mean * math.exp(min(upper * error, 50))
        return Estimate(mean, mean * math.exp(-t * error), min(high, 1.0), True)
