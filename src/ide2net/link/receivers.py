"""How users come by the factor β that they scale their signal with before deciding.

Arrays are s, z = Hx and y [blocks, vectors, K]; β broadcasts against them.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ide2net.errors import InputError, one_of, whole_number

RECEIVERS = ("genie", "zf", "pilot", "blind")
MAX_COHERENCE = 4096
_TINY = 1e-30


@dataclass
class Receiver:
    """genie: β* of each vector. zf: β_ZF. pilot, blind: each user estimates one gain a block."""

    name: str = "genie"
    coherence: int | None = None  # symbol vectors that share a channel; by default 1, or 64
    pilots: int | None = None  # the first vectors of a block, known to the users; by default 8

    def __post_init__(self) -> None:
        one_of("receiver", self.name, RECEIVERS)
        if self.coherence is None:
            self.coherence = 64 if self.estimates else 1
        self.coherence = whole_number("receiver.coherence", self.coherence, 1, MAX_COHERENCE)
        if self.estimates and self.coherence < 2:
            raise InputError(f"The {self.name} receiver needs receiver.coherence of 2 or more.")
        if self.name == "pilot":
            pilots = min(8, self.coherence // 2) if self.pilots is None else self.pilots
            self.pilots = whole_number("receiver.pilots", pilots, 1, self.coherence - 1)
        elif self.pilots is not None:
            raise InputError(f"The {self.name} receiver has no pilots: choose receiver=pilot.")

    @property
    def estimates(self) -> bool:
        return self.name in ("pilot", "blind")

    @property
    def block(self) -> int:
        assert self.coherence is not None
        return self.coherence

    def spec(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    def label(self) -> str:
        return f"pilot({self.pilots})" if self.pilots else self.name

    def estimate(self, s: np.ndarray, y: np.ndarray, noise_var: float) -> np.ndarray:
        """Each user's own β for the block, [blocks, 1, K]."""
        power = np.mean(y.real**2 + y.imag**2, axis=1, keepdims=True)
        if self.name == "pilot":
            known, heard = s[:, : self.pilots], y[:, : self.pilots]
            gain = (known.conj() * heard).real.sum(1, keepdims=True)
            gain = gain / (np.abs(known) ** 2).sum(1, keepdims=True)
            power = np.mean(np.abs(heard) ** 2, axis=1, keepdims=True)
        else:
            gain = np.sqrt(np.maximum(power - noise_var, 0))
        # Noise can push an estimate to zero or below, which users know the gain cannot be.
        return 1 / np.maximum(gain, 0.1 * np.sqrt(power) + _TINY)


def inner(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Re(aᴴb) over the last axis."""
    real = a.real.dtype
    return np.einsum("...i,...i->...", *(np.ascontiguousarray(v).view(real) for v in (a, b)))


def refit(signal: np.ndarray, power: np.ndarray, K: int, noise_var: Any) -> np.ndarray:
    """β* = Re(sᴴz) / (‖z‖² + Kσ²), from signal = Re(sᴴz) and power = ‖z‖²."""
    return signal / np.maximum(power + K * noise_var, _TINY)
