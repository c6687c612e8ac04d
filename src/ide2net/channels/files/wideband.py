"""Channels from files for OFDM, which keep their axis of taps, paths or subcarriers.

A sample is stored as [K, D·N], so it is split, recognised and checked like a narrowband one.
"""

from dataclasses import dataclass, field

import numpy as np

from ide2net.channels.base import Part
from ide2net.channels.files.channel_set import ChannelSet
from ide2net.channels.files.normalising import NormalisedSamples
from ide2net.channels.files.options import FileOptions
from ide2net.channels.files.reading import load_channels
from ide2net.channels.files.samples import StoredChannels
from ide2net.channels.files.subcarriers import keys_for_subcarriers
from ide2net.channels.multipath import Multipath, one_sample_apart
from ide2net.errors import InputError
from ide2net.link.waveforms import Ofdm


@dataclass(frozen=True)
class WidebandOptions(FileOptions):
    """The options of a channel file, and the OFDM grid, which comes from the waveform."""

    grid: Ofdm = field(default_factory=Ofdm)


class WidebandSet(WidebandOptions, ChannelSet):
    """A set of channels with D taps, paths or subcarriers for each user."""

    def draw_paths(
        self,
        rng: np.random.Generator,
        count: int,
        K: int,
        N: int,
        part: Part,
        start: int,
        grid: Ofdm,
    ) -> Multipath:
        positions = self._choose(rng, count, K, N, part, start)
        H = np.ascontiguousarray(self._samples.matrices(positions), np.complex64)
        return _as_paths(H, positions, self._stored, self.grid)

    def spec(self) -> dict[str, object]:
        spec = super().spec()
        del spec["grid"]  # the waveform gives it
        return spec

    def _load(self) -> StoredChannels:
        """Read the files, and refuse channels that do not suit the grid."""
        stored = load_channels(self, self.grid)
        if stored.has_subcarriers and stored.depth != self.grid.subcarriers:
            raise InputError(
                f"{self.path} has {stored.depth} subcarriers, not {self.grid.subcarriers}: set "
                f"{keys_for_subcarriers(self.grid, stored.depth)}. "
                "The file must hold the occupied ones alone."
            )
        if stored.has_subcarriers and self.grid.prefix is not None:
            raise InputError(
                f"waveform.prefix needs the channel's delays, and {self.path} holds subcarriers: "
                "set waveform.prefix=null, or save taps, or paths with their delays."
            )
        has_taps = not stored.has_subcarriers and stored.delays is None
        if has_taps and stored.depth > self.grid.fft_size:
            raise InputError(
                f"{self.path} has {stored.depth} taps, which is longer than an OFDM symbol: "
                "raise waveform.fft_size, or check channel.axes."
            )
        return stored

    def _normalised_samples(self, distinct: np.ndarray) -> NormalisedSamples:
        return _NormalisedOnGrid(self, self._stored, distinct, self.K)


class _NormalisedOnGrid(NormalisedSamples):
    """Samples whose power is measured on the occupied bins of the grid."""

    def __init__(
        self, options: WidebandOptions, stored: StoredChannels, distinct: np.ndarray, K: int
    ) -> None:
        self._grid = options.grid  # first, since the base class measures the power at once
        super().__init__(options, stored, distinct, K)

    def _user_rms(self, H: np.ndarray, positions: np.ndarray | slice) -> np.ndarray:
        paths = _as_paths(H, positions, self.stored, self._grid)
        return paths.user_rms(self._grid)


def _as_paths(
    H: np.ndarray, positions: np.ndarray | slice, stored: StoredChannels, grid: Ofdm
) -> Multipath:
    """Return the paths of H [count, K, D·N], which is made of the samples at `positions`."""
    count, K, _ = H.shape
    gains = H.reshape(count, K, -1, stored.antennas)
    if stored.has_subcarriers:
        return Multipath(gains, delays=None)
    if stored.delays is None:
        return one_sample_apart(gains)
    seconds = stored.delays[positions].reshape(gains.shape[:3])
    return Multipath(gains, seconds * grid.sample_rate)
