"""Seeded blocks of channels, symbols and noise."""

import math
from functools import cached_property

import numpy as np

from ide2net.channels.base import PARTS, Part
from ide2net.kernels.gaussian import complex_normal
from ide2net.simulation.coding import encode
from ide2net.simulation.realisations import Realisation, Request
from ide2net.simulation.system import System

# These numbers are part of every seed: changing one changes all results.
_STREAMS = {
    "channel": 0,
    "symbols": 1,
    "csi_error": 2,
    "noise": 3,
    "trainer": 4,
    "setting": 5,
    "message": 6,
    "lead_in": 7,
    "frontend": 8,
    "ageing": 9,
    "calibration": 10,
}
_ENTRIES_IN_BLOCK = 2**19  # of H or of x: 4 MB
_ENTRIES_IN_GIGABYTE = 2**25  # likewise, with the copies that the chain makes


def generator(seed: int, part: Part, stream: str, index: int) -> np.random.Generator:
    """Return an independent stream, so that training, validation and test draws cannot overlap."""
    key = (PARTS[part], _STREAMS[stream], index)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def block_size(system: System, vectors: int) -> int:
    """Return how many channels a block has, when each carries so many symbol vectors."""
    if system.has_costly_channels:
        fitting = _ENTRIES_IN_BLOCK // (system.N * system.K * vectors)
        return min(16, max(1, fitting))
    fitting = _ENTRIES_IN_BLOCK // (system.N * max(system.K, vectors))
    return min(256, max(16, fitting // 16 * 16))  # a kernel takes up to 16 at once


def takes_gigabytes(system: System, vectors: int) -> bool:
    """Say whether the work on one channel, with so many vectors, takes a gigabyte or more."""
    waveform = system.waveform
    symbols = vectors // waveform.vectors_in_symbol
    entries = system.N * math.prod(waveform.samples) * max(system.K, symbols)
    return entries >= _ENTRIES_IN_GIGABYTE


def draw_channels(
    system: System, rng: np.random.Generator, count: int, part: Part, start: int
) -> Realisation:
    """Draw `count` channels. A finite set gives its test channels in turn, from number `start`."""
    lost_prefix = system.frontend.lost_prefix(system.waveform)
    request = Request(system.channel, rng, count, system.K, system.N, part, start, lost_prefix)
    return system.waveform.draw(request)


class Block:
    """C channels with symbol vectors on each. All its draws follow from (seed, part, index).

    With OFDM, the vectors fill the subcarriers of one symbol after another.

    Args:
        system: what to draw for.
        seed, part, index: which draws these are.
        count: C.
        vectors: how many each channel carries.
        start: the number of the first channel, among the test channels of a finite set.

    Attributes:
        H: the true channels, [C, K, N], or [C, S, K, N] with OFDM.
        s: the symbols, [C, vectors, K].
        labels: their places in the constellation, which are their bits.
        messages: with a code and for testing, the message bits [C, words, K, bits].
    """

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
        self.system = system
        self._key = (seed, part, index)
        self._part = part
        self.channels = draw_channels(system, self.stream("channel"), count, part, start)
        self.H = self.channels.H
        points = system.constellation.points
        self.labels = self.stream("symbols").integers(len(points), size=(count, vectors, system.K))
        if system.code and part == "test":
            self.messages = encode(system, self.labels, self.stream("message"))
        self.s = points[self.labels]

    def stream(self, name: str) -> np.random.Generator:
        """Return a generator that stands at the start of this block's stream of that name."""
        seed, part, index = self._key
        return generator(seed, part, name, index)

    @property
    def lead_in(self) -> int:
        """How many OFDM symbols are sent before the data.

        Late paths carry such a symbol into the first one. And behind a filter, a test channel's
        only symbol needs another one to follow, or its stream would have no true seam.
        """
        is_alone = self.s.shape[1] == self.system.waveform.vectors_in_symbol
        needs_neighbour = is_alone and self._part == "test" and self.system.has_filter
        return int(needs_neighbour or self.channels.late_paths is not None)

    @cached_property
    def precoder_input(self) -> np.ndarray:
        """The symbols as precoders take them. With OFDM, that is [C, lead-in and data, S, K]."""
        data = self.s.reshape(len(self.s), -1, *self.system.waveform.axes, self.system.K)
        if not self.lead_in:
            return data
        lead_in = self.stream("lead_in").choice(self.system.constellation.points, data[:, :1].shape)
        return np.concatenate([lead_in, data], axis=1)

    @cached_property
    def noise(self) -> np.ndarray:
        """CN(0,1) noise in the shape of s. Every SNR scales this same draw."""
        return complex_normal(self.stream("noise"), *self.s.shape)
