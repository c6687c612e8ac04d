"""One antenna's path through `zf_shaped`: from its bins to its DAC's samples, and back.

Signals are in units of the DACs' step, and have bins or time on their last axis.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from scipy.linalg import solve_toeplitz
from torch import Tensor

from ide2net.kernels.error_feedback import LARGEST_ERROR, TAPS
from ide2net.kernels.zf_shaped import CLIPPING_GAIN
from ide2net.link.carriers import Carrier
from ide2net.link.frontends.filtered import Filtered
from ide2net.link.prefixes import folded, with_prefixes
from ide2net.link.signals import to_bins, to_samples
from ide2net.link.waveforms import Ofdm
from ide2net.precoders.core.algebra import TINY
from ide2net.precoders.core.counting import alike

_OVERLAP = 3  # the soft end of a receiver's window, in periods of the carrier's bandwidth


class Settings(NamedTuple):
    """The options of `ZfShaped` that it can find by itself. It describes them."""

    level: float
    band_weight: float
    flat_weight: float
    clip_db: float  # infinite for no clipping

    @property
    def clips(self) -> bool:
        """Whether peaks are clipped."""
        return self.clip_db < math.inf


@dataclass(frozen=True)
class Transmitter:
    """One antenna's quantiser, with the grid and the filter that it is fitted to."""

    grid: Ofdm
    frontend: Filtered
    levels: int  # of a DAC
    has_feedback: bool  # False rounds each sample by itself

    @property
    def carrier(self) -> Carrier:
        """The grid's carrier."""
        assert self.grid.carrier
        return self.grid.carrier

    @property
    def passband(self) -> np.ndarray:
        """|G|, the filter's gain on the occupied bins, [S]."""
        return self.frontend.passband(self.grid).ravel()

    @property
    def seam(self) -> int:
        """The samples at the start of a prefix that fade in."""
        return self.frontend.seam_samples(self.carrier)

    @property
    def overlap(self) -> int:
        """The samples at the end of a prefix that a receiver's window reaches into."""
        wanted = round(_OVERLAP * self.grid.fft_size / self.grid.subcarriers)
        return min(wanted, self.carrier.prefix - self.seam)

    def bin_rms(self, level: float) -> float:
        """Return the RMS of bins whose samples have parts of this RMS, over the full scale."""
        full_scale = self.levels / 2
        return level * full_scale * 2**0.5 / self.grid.amplitude

    def taps(self, settings: Settings) -> np.ndarray:
        """Return the feedback c [TAPS] that leaves the least error under the weight W + a·P + ε.

        The error's spectrum is |1 + Σₗ cₗ·exp(−j2πfl)|², so this is linear prediction.
        """
        if not self.has_feedback:
            return np.zeros(TAPS, np.float32)
        radiated, leaked = self.frontend.shares(self.carrier, self.grid.fft_size)
        weight = leaked / leaked.max() + settings.band_weight * radiated + settings.flat_weight
        R = np.fft.ifft(weight).real
        taps = solve_toeplitz(R[:TAPS], -R[1 : TAPS + 1])
        return taps.round(5).astype(np.float32)  # so that every processor has the very same

    def highest_peak(self, filtered_power: Tensor, settings: Settings) -> Tensor:
        """Return the envelope to clip at, given the mean power of a bin behind the filter."""
        return 10 ** (settings.clip_db / 20) * self.grid.amplitude * filtered_power.sqrt()

    def clipped(self, U: Tensor, highest_peak: Tensor) -> Tensor:
        """Return the bins U [..., S], less what takes their filtered signal above this envelope."""
        passband = U.real.new_tensor(self.passband)
        u = self._samples(passband * U)
        size = torch.maximum(u.abs(), highest_peak).clamp(min=TINY)
        peaks = (1 - highest_peak / size) * u
        return U - CLIPPING_GAIN * self._bins(peaks) / passband

    def stream(self, U: Tensor) -> Tensor:
        """Return the samples [..., V·period] of V symbols' bins, with their prefixes and seams."""
        return with_prefixes(self._samples(U), self.carrier.prefix, self.seam).flatten(-2)

    def quantised(self, stream: Tensor, taps: np.ndarray) -> Tensor:
        """Round a stream [..., time] to the DAC's levels, and feed any errors back."""
        parts = torch.view_as_real(stream.detach())
        sent = self._with_feedback(parts, taps) if self.has_feedback else self._nearest(parts)
        if not stream.requires_grad:
            return torch.view_as_complex(sent)
        return torch.view_as_complex(sent) + (stream - stream.detach())  # straight-through

    def _with_feedback(self, parts: Tensor, taps: np.ndarray) -> Tensor:
        """Round the real and imaginary parts [..., time, 2] of one sample after another."""
        c = parts.new_tensor(taps)
        errors = parts.new_zeros(*parts.shape[:-2], 2, TAPS)  # the newest first
        sent = torch.zeros_like(parts)
        for t in alike(parts.shape[-2]):
            wanted = parts[..., t, :] + errors @ c
            sent[..., t, :] = self._nearest(wanted)
            error = (sent[..., t, :] - wanted).clamp(-LARGEST_ERROR, LARGEST_ERROR)
            errors = torch.cat([error[..., None], errors[..., :-1]], dim=-1)
        return sent

    def _nearest(self, parts: Tensor) -> Tensor:
        """Return the DAC's nearest level to each real value."""
        highest = (self.levels - 1) / 2
        return (parts.floor() + 0.5).clamp(-highest, highest)

    def received(self, stream: Tensor) -> Tensor:
        """Return what a receiver finds of a stream on the occupied bins, over |G|: [..., V, S]."""
        symbols = stream.unflatten(-1, (-1, self.carrier.period))
        return self._bins(folded(symbols, self.grid.fft_size, self.overlap))

    def _samples(self, bins: Tensor) -> Tensor:
        return to_samples(bins[..., None], self.grid)[..., 0]

    def _bins(self, samples: Tensor) -> Tensor:
        return to_bins(samples[..., None], self.grid)[..., 0]
