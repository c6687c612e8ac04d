"""The power spectrum of an OFDM transmission, at the antennas and at the users."""

import json
from dataclasses import dataclass, field

import numpy as np
import torch
from torch import Tensor

from ide2net.formats.results import OUT_OF_BAND_FLOOR_DB
from ide2net.link.signals import on_each_bin, spectrum
from ide2net.link.waveforms import Ofdm
from ide2net.precoders.core.algebra import energy
from ide2net.simulation.chain import Outcome
from ide2net.simulation.metrics.base import Description, Metric
from ide2net.simulation.statistics import Tally

PLACES = ("antennas", "users")
_FLOOR = 10 ** (OUT_OF_BAND_FLOOR_DB / 10)


@dataclass(frozen=True)
class Spectrum(Metric):
    """The mean power of a bin in each of the grid's bands, the out-of-band ratios, and the EVM.

    The users are left out if their channel is not known beyond the occupied bins.
    """

    grid: Ofdm = field(default_factory=Ofdm)

    def measure(self, outcome: Outcome) -> dict[str, np.ndarray]:
        X = spectrum(torch.from_numpy(outcome.x))
        by_bin = {"antennas": _power(X)}
        if outcome.block.channels.guard is not None:
            by_bin["users"] = self._power_at_users(outcome, X)
        snrs = len(outcome.reception.noise_vars)
        by_band = {place: self._by_band(power) for place, power in by_bin.items()}
        return {place: np.broadcast_to(p, (snrs, *p.shape)) for place, p in by_band.items()}

    def sums(self, values: np.ndarray) -> np.ndarray:
        return values.sum(-1)

    def columns(self, tally: Tally, point: Description, precision: float) -> dict[str, object]:
        centres = np.array([band.mean() for band in self.grid.bands])
        inside = np.isin([band[0] for band in self.grid.bands], self.grid.occupied)
        powers = tally.extra_means()
        columns: dict[str, object] = {"evm": (tally.means()["iui"] / point["K"]) ** 0.5}
        curves = {"subcarrier": centres.tolist()}
        for place in PLACES:
            columns[f"oob_{place}_db"] = np.nan
            if place not in powers:
                continue
            power = np.array(powers[place])
            in_band = self._mean_over(inside, power) or 1.0
            relative = np.maximum(power / in_band, _FLOOR)
            curves[place] = (10 * np.log10(relative)).round(2).tolist()
            if not inside.all():
                columns[f"oob_{place}_db"] = 10 * np.log10(self._mean_over(~inside, relative))
        return columns | {"spectrum": json.dumps(curves, separators=(",", ":"))}

    @property
    def _widths(self) -> np.ndarray:
        return np.array([len(band) for band in self.grid.bands])

    def _power_at_users(self, outcome: Outcome, X: Tensor) -> np.ndarray:
        """Return the power [F, C] that arrives on each bin, from the antennas' bins X."""
        C, V, F, _ = X.shape
        in_band = torch.from_numpy(outcome.reception.z).reshape(C, V, self.grid.subcarriers, -1)
        H_outside = torch.from_numpy(outcome.block.channels.guard)
        power = np.zeros((F, C))
        power[self.grid.occupied] = _power(in_band)
        power[self.grid.guard] = _power(on_each_bin(H_outside, X[:, :, self.grid.guard]))
        return power

    def _by_band(self, by_bin: np.ndarray) -> np.ndarray:
        """Average the power [F, C] over the bins of each band."""
        starts = np.cumsum(self._widths) - self._widths
        totals = np.add.reduceat(by_bin[np.concatenate(self.grid.bands)], starts)
        return totals / self._widths[:, None]

    def _mean_over(self, bands: np.ndarray, power: np.ndarray) -> float:
        """Return the mean power of a bin in the chosen bands."""
        return np.average(power[bands], weights=self._widths[bands])


def _power(values: Tensor) -> np.ndarray:
    """Turn signals [C, V, bins, antennas or users] into the total power [bins, C]."""
    return energy(values).sum(3).double().mean(1).T.numpy()
