"""Seeded blocks of channels, symbols, CSI errors and noise."""

from functools import cached_property

import numpy as np

from ide2net.channels.base import PARTS, Part
from ide2net.channels.fading import estimate
from ide2net.kernels.gaussian import complex_normal
from ide2net.link.state import ChannelState
from ide2net.simulation.system import System

# These numbers are part of every seed: changing one changes all results.
_STREAMS = {"channel": 0, "symbols": 1, "csi_error": 2, "noise": 3, "trainer": 4, "setting": 5}


def generator(seed: int, part: Part, stream: str, index: int) -> np.random.Generator:
    """An independent stream, so training, validation and test draws cannot overlap."""
    key = (PARTS[part], _STREAMS[stream], index)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def block_size(system: System, vectors: int) -> int:
    """Channels in a block: 256, or fewer where they would fill more than about 4 MB."""
    return min(256, max(16, 2**19 // (system.N * max(system.K, vectors)) // 16 * 16))


class Block:
    """`count` channels with `vectors` symbol vectors each: a function of (seed, part, index)."""

    def __init__(
        self,
        system: System,
        seed: int,
        part: Part,
        index: int,
        count: int,
        vectors: int,
        start: int = 0,
    ) -> None:
        self.system, self._key = system, (seed, part, index)
        self.H = system.channel.draw(self.stream("channel"), count, system.K, system.N, part, start)
        points = system.constellation.points
        self.labels = self.stream("symbols").integers(len(points), size=(count, vectors, system.K))
        self.s = points[self.labels]

    def stream(self, name: str) -> np.random.Generator:
        seed, part, index = self._key
        return generator(seed, part, name, index)

    def known(self, epsilon: float) -> ChannelState:
        """The channel as the transmitter sees it."""
        return ChannelState(estimate(self.H, self._csi_error, epsilon) if epsilon else self.H)

    @cached_property
    def noise(self) -> np.ndarray:
        """CN(0,1), shaped like s; every SNR scales the same draw."""
        return complex_normal(self.stream("noise"), *self.s.shape)

    @cached_property
    def _csi_error(self) -> np.ndarray:
        scale = self.system.channel.error_scale(self.H)
        return scale * complex_normal(self.stream("csi_error"), *self.H.shape)
