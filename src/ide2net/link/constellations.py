"""Gray-labelled constellations of unit mean energy."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ide2net.errors import one_of
from ide2net.kernels.error_rates import Regions

_GRIDS = {"bpsk": (2, 1), "qpsk": (2, 2), "16qam": (4, 2), "64qam": (8, 2), "256qam": (16, 2)}
_PHASES = {"bpsk": 2, "qpsk": 4, "8psk": 8, "16psk": 16}
MODULATIONS = ("bpsk", "qpsk", "8psk", "16psk", "16qam", "64qam", "256qam")


@dataclass(frozen=True, eq=False)
class Constellation:
    name: str
    points: np.ndarray  # complex64; a point's index is its bit label
    regions: Regions

    @property
    def bits(self) -> int:
        return len(self.points).bit_length() - 1

    @property
    def phases(self) -> int:
        """The M of M-PSK, or 0 if the amplitude carries bits too."""
        return _PHASES.get(self.name, 0)

    def holds(self, symbols: np.ndarray) -> bool:
        """Whether all of them are its points."""
        return bool(np.allclose(symbols, self.points[self.decide(symbols)], atol=1e-3, rtol=0))

    def decide(self, received: np.ndarray) -> np.ndarray:
        """The label of the nearest point."""
        if self.regions.phases:
            size = len(self.points)
            return _gray(np.rint(np.angle(received) * size / (2 * np.pi)).astype(np.intp) % size)
        levels, labels = len(self.regions.flips), np.zeros(received.shape, np.intp)
        for part in (received.real, received.imag)[: self.regions.dimensions]:
            level = np.clip(np.floor(part / self.regions.spacing + levels / 2), 0, levels - 1)
            labels = labels * levels + _gray(level.astype(np.intp))
        return labels


def _gray(index: np.ndarray) -> np.ndarray:
    return index ^ (index >> 1)


def constellation(name: str) -> Constellation:
    return _build(one_of("modulation", str(name).lower().replace("-", ""), MODULATIONS))


@cache
def _build(name: str) -> Constellation:
    if name not in _GRIDS:
        M = _PHASES[name]
        points = np.empty(M, np.complex64)
        points[_gray(np.arange(M))] = np.exp(2j * np.pi * np.arange(M) / M)
        return Constellation(name, points, Regions(0.0, 2, np.empty((1, 0), np.float32), M))
    levels, dimensions = _GRIDS[name]
    spacing = float(np.sqrt(12 / (dimensions * (levels**2 - 1))))
    index = np.arange(levels)
    labels, amplitudes = _gray(index), np.empty(levels)
    amplitudes[labels] = spacing * (index - (levels - 1) / 2)
    grid = amplitudes if dimensions == 1 else (amplitudes[:, None] + 1j * amplitudes).ravel()
    distance = np.bitwise_count(labels[:, None] ^ labels).astype(np.float32)
    upwards = np.where(index[:-1] >= index[:, None], 1, -1)
    flips = (np.diff(distance, axis=1) * upwards).astype(np.float32)
    return Constellation(name, grid.astype(np.complex64), Regions(spacing, dimensions, flips))
