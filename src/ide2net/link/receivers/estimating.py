"""Receivers whose users each estimate one gain a block."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np

from ide2net.errors import whole_number
from ide2net.link.receivers.base import MAX_COHERENCE, TINY, Noiseless, Receiver, Reception
from ide2net.options import whole

if TYPE_CHECKING:
    from torch import Tensor


@dataclass(frozen=True)
class Estimating(Receiver):
    coherence: Annotated[int, whole(2, MAX_COHERENCE)] = 64

    def estimate(self, s: np.ndarray, y: np.ndarray, noise_var: float) -> np.ndarray:
        """s and y [blocks, vectors, K] → each user's own β, [blocks, 1, K]."""
        raise NotImplementedError

    def beta(self, reception: Reception) -> np.ndarray:
        at_each_snr = zip(reception.y, reception.noise_vars, strict=True)
        return np.stack([self.estimate(reception.s, *heard) for heard in at_each_snr])

    def training_beta(self, signals: Noiseless) -> "Tensor":
        return signals.block_beta()


def _inverse(gain: np.ndarray, power: np.ndarray) -> np.ndarray:
    # Noise can push an estimate to zero or below, which users know the gain cannot be.
    return 1 / np.maximum(gain, 0.1 * np.sqrt(power) + TINY)


@dataclass(frozen=True)
class Pilot(Estimating):
    """Least squares on the first `pilots` vectors: by default 8, or half of a shorter block."""

    name = "pilot"

    pilots: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        pilots = min(8, self.coherence // 2) if self.pilots is None else self.pilots
        pilots = whole_number("receiver.pilots", pilots, 1, self.coherence - 1)
        object.__setattr__(self, "pilots", pilots)

    @property
    def overhead(self) -> int:
        return self.pilots or 0

    def estimate(self, s: np.ndarray, y: np.ndarray, noise_var: float) -> np.ndarray:
        known, heard = s[:, : self.pilots], y[:, : self.pilots]
        correlation = (known.conj() * heard).real.sum(1, keepdims=True)
        gain = correlation / (np.abs(known) ** 2).sum(1, keepdims=True)
        return _inverse(gain, np.mean(np.abs(heard) ** 2, axis=1, keepdims=True))


class Blind(Estimating):
    """From the power that it receives."""

    name, closed_form = "blind", False

    def estimate(self, s: np.ndarray, y: np.ndarray, noise_var: float) -> np.ndarray:
        power = np.mean(y.real**2 + y.imag**2, axis=1, keepdims=True)
        return _inverse(np.sqrt(np.maximum(power - noise_var, 0)), power)
