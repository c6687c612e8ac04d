"""A precoder whose x was computed elsewhere, and the blocks of draws on which it is replayed."""

import warnings
from collections.abc import Sequence

import numpy as np
import torch

from ide2net.errors import InputError, MismatchWarning
from ide2net.link.state import ChannelState
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.limits import check_output
from ide2net.precoders.core.running import solve
from ide2net.precoders.core.shapes import Solution
from ide2net.simulation.blocks import Batch
from ide2net.simulation.draws import Block
from ide2net.simulation.system import System, noise_variance

_LEAST_SYMBOLS_FOR_A_MEAN = 32
_LEAST_MEAN_POWER = 0.5  # of an unquantised x, below which its scale is probably a mistake


class ScoredBlock(Block):
    """Test draws that know their place among all problems, where each x is looked up.

    Args:
        system, seed, vectors: as for `Block`.
        batch: which draws these are.
        labels: those of all the user's own symbols, [C, vectors, K], or None to draw symbols.
    """

    def __init__(
        self, system: System, seed: int, batch: Batch, vectors: int, labels: np.ndarray | None
    ) -> None:
        super().__init__(system, seed, "test", batch.number, batch.size, vectors, batch.start)
        self.places = slice(batch.start, batch.start + batch.size)
        if labels is not None:
            self.labels = labels[self.places]
            self.s = system.constellation.points[self.labels]

    def solve(
        self, precoder: Precoder, state: ChannelState, noise_var: float, noise_vars: np.ndarray
    ) -> Solution:
        """Return any precoder's solution, at the SNR of `noise_var`. Ours are told `noise_vars`.

        A kernel's own Hx has other rounding errors. It is not used, so that equal x score alike.
        """
        own_beta = None
        if isinstance(precoder, Replayed):
            x = precoder.x_on(self, noise_var)
        else:
            solution = solve(precoder, self.precoder_input, state, noise_vars)
            x = solution.x[:, :, 0]
            own_beta = solution.beta
        x = np.ascontiguousarray(x)
        z = self.system.waveform.apply_channel(state.H, precoder.without_prefix(x))
        return Solution(x[:, :, None], z[:, :, None], own_beta)


class Replayed(Precoder):
    """The x that a user's own program sent. It has neither a kernel nor a torch form.

    Args:
        label: names it in errors.
        x: [1, C, V, *samples, N], or with an x for each SNR, [SNRs, C, V, *samples, N].
        snr_db: the SNRs along the first axis of x, if it has several.
        system: the one whose alphabet and power limit x must keep.
        quantised: False lets x take any values, and limits its mean power.
    """

    takes_fine_dacs = True

    def __init__(
        self, label: str, x: np.ndarray, snr_db: Sequence[float], system: System, quantised: bool
    ) -> None:
        self.name = f"Your precoder {label!r}"  # while x is checked
        self.quantised = quantised
        self.take_form_for(system.waveform)
        super().__init__(**system.link_options())
        self.options = {} if quantised else {"quantised": False}
        self.uses_noise = len(x) > 1
        self._noise_vars = [noise_variance(snr) for snr in snr_db]
        self._x = [self._checked(at_one_snr) for at_one_snr in x]
        self.name = "replayed"  # for the column `model`

    def x_on(self, block: ScoredBlock, noise_var: float) -> np.ndarray:
        """Return x [C, V, *samples, N] for the symbols of a block, at one SNR."""
        place = self._noise_vars.index(noise_var) if self.uses_noise else 0
        symbols = block.precoder_input.shape[1]  # without a lead-in that only other blocks need
        return self._x[place][block.places, -symbols:]

    def _checked(self, x: np.ndarray) -> np.ndarray:
        """Return x [C, V, *samples, N] in single precision, unless no transmitter could send it."""
        x = np.ascontiguousarray(x, np.complex64)
        symbols = x.reshape(-1, *x.shape[2:])
        if not (is_sent := symbols.reshape(len(symbols), -1).any(1)).all():
            channel = is_sent.argmin() // x.shape[1]
            raise InputError(
                f"{self.name} left x at zero for a symbol on channel {channel + 1} of {len(x)}: "
                "compute it for every channel and symbol."
            )
        check_output(self, torch.from_numpy(symbols))
        if not self.quantised:
            self._check_mean_power(symbols)
            return x
        # A file may have rounded the alphabet's points, which must neither add power nor take any.
        amplitude = self.waveform.amplitude
        return (amplitude * self.alphabet.exact(x / amplitude)).astype(np.complex64)

    def _check_mean_power(self, symbols: np.ndarray) -> None:
        """Hold an unquantised x to the limit more tightly than a single block of it allows."""
        waveform = self.waveform
        energies = np.abs(symbols).reshape(len(symbols), -1) ** 2
        powers = energies.sum(1, dtype=np.float64) / waveform.vectors_in_symbol
        by_chance = 5 * powers.std() / len(powers) ** 0.5
        found = f"{self.name} has a mean power of {waveform.power_formula} = {powers.mean():.4g}"
        if len(powers) >= _LEAST_SYMBOLS_FOR_A_MEAN and powers.mean() > 1.001 + by_chance:
            raise InputError(f"{found}, over the limit of 1: scale it down.")
        if powers.mean() + by_chance < _LEAST_MEAN_POWER:
            warnings.warn(f"{found}, where it may have 1.", MismatchWarning, stacklevel=2)
