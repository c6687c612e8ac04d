"""Statistical channel models. Every entry of H has unit mean power."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ide2net.channels.base import Channel, Part
from ide2net.errors import real_number
from ide2net.kernels.gaussian import complex_normal


@dataclass
class Rayleigh(Channel):
    """Independent CN(0,1) entries."""

    name = "rayleigh"

    def draw(
        self, rng: np.random.Generator, count: int, K: int, N: int, part: Part, start: int = 0
    ) -> np.ndarray:
        return self._shape(complex_normal(rng, count, K, N), rng)

    def spec(self) -> dict[str, Any]:
        return {"name": self.name, **asdict(self)}

    def _shape(self, H: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return H


@dataclass
class Kronecker(Rayleigh):
    """Correlation ρ^|i−j| between antennas i and j, and likewise between users."""

    name = "kronecker"
    antenna_correlation: float = 0.6
    user_correlation: float = 0.0

    def __post_init__(self) -> None:
        for option, value in asdict(self).items():
            setattr(self, option, real_number(f"channel.{option}", value, 0, 0.999))

    def _shape(self, H: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # Exponential correlation is a first-order autoregression along the axis.
        for axis, rho in ((2, self.antenna_correlation), (1, self.user_correlation)):
            if rho:
                lines = np.moveaxis(H, axis, 0).copy()
                lines[1:] *= (1 - rho**2) ** 0.5
                for i in range(1, len(lines)):
                    lines[i] += rho * lines[i - 1]
                H = np.ascontiguousarray(np.moveaxis(lines, 0, axis))
        return H


@dataclass
class Rician(Rayleigh):
    """Adds a direct path from a half-wavelength line array to each user, at a uniform angle."""

    name = "rician"
    k_factor_db: float = 3.0
    sector_degrees: float = 120.0

    def __post_init__(self) -> None:
        self.k_factor_db = real_number("channel.k_factor_db", self.k_factor_db, -60, 60)
        self.sector_degrees = real_number("channel.sector_degrees", self.sector_degrees, 0, 180)

    def _shape(self, H: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        count, K, N = H.shape
        angle = np.radians(self.sector_degrees) * rng.uniform(-0.5, 0.5, (count, K, 1))
        offset = rng.uniform(0, 2 * np.pi, (count, K, 1))
        phase = (np.pi * np.sin(angle) * np.arange(N) + offset).astype(np.float32)
        direct = 1 / (1 + 10 ** (-self.k_factor_db / 10))
        return direct**0.5 * (np.cos(phase) + 1j * np.sin(phase)) + (1 - direct) ** 0.5 * H


def estimate(H: np.ndarray, error: np.ndarray, epsilon: float) -> np.ndarray:
    """Ĥ = √(1−ε)·H + √ε·E, which is all that the precoder sees."""
    return (1 - epsilon) ** 0.5 * H + epsilon**0.5 * error
