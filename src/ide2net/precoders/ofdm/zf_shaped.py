"""Zero forcing with error feedback, along time and from antenna to antenna."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import InputError, real_number, switch
from ide2net.kernels import zf_shaped as kernel
from ide2net.kernels.simd import fourier, groups
from ide2net.kernels.simd.carriers import carriers
from ide2net.kernels.simd.rows import arena, table
from ide2net.kernels.simd.threads import share_range
from ide2net.kernels.zero_forcing import zero_forcing
from ide2net.link.frontends.filtered import Filtered
from ide2net.link.prefixes import rising
from ide2net.link.signals import matched, on_each_bin
from ide2net.link.state import ChannelState
from ide2net.link.waveforms import Ofdm
from ide2net.precoders.core.algebra import TINY, double, energy, gram_inverse
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.shapes import Solution
from ide2net.precoders.ofdm.error_feedback import Settings, Transmitter
from ide2net.precoders.ofdm.tuning import tuned

_MEAN_ORDER = 4  # of the mean over the antennas' powers that `level` holds for
_MU_WITH_CLIPPING = 0.4  # at 1, an antenna would pass a clipped peak on to the next, and so on


class ZfShaped(Precoder):
    """Zero forcing whose quantisation errors are fed back, along time and across the antennas.

    Along time, each DAC's errors pass through a filter that moves them to where the analogue filter
    removes them. From antenna to antenna, each one also cancels what the users still receive of the
    errors of those before it. It takes one pass, and no training. With X the bins of zero forcing,
    h an antenna's column of H on each bin, and e = 0 at first::

        for each antenna n in turn:
            U ← Xₙ + μ·hᴴe / max(‖h‖², its mean over the bins)
            u ← the stream of U's symbols, with their prefixes and seams
            for each sample t, and for the real and the imaginary part alike:
                v ← uₜ + Σₗ cₗ·rₜ₋ₗ;   yₜ ← Π(v);   rₜ ← yₜ − v, clipped to ±1.5 steps
            e ← e + h·(Xₙ − Y),  where Y is what a receiver finds of y on the occupied bins

    The eight taps c leave the least error under the weight W + a·P + ε. P_f is the share of bin f
    that is radiated, and W_f the share that lands beyond the channel's edges, scaled to a maximum
    of 1. The amplifier sets the radiated power, so x itself has no power limit.

    It quantises the prefixes too, so they are no exact copies of the symbols' ends, and all the
    symbols on a channel are one stream. A call returns x without them; `stream` keeps them.

    A search finds each of `level`, `band_weight`, `flat_weight` and `clip_db` that is not given. It
    takes up to a few seconds for each transmitter, and `settings` has its result.

    Args:
        time_feedback: False turns the feedback along time off, so that c = 0.
        mu: μ, from 0 to 1. 0 turns the feedback across the antennas off. None takes 1, or 0.4
            if peaks are clipped.
        level: the RMS of each real part of u, over the DACs' full scale. Where the antennas differ
            in power, it holds for the stronger ones.
        band_weight: a, which keeps the errors out of the carrier's own band.
        flat_weight: ε, which keeps them small enough not to overload the DACs.
        clip_db: U's peaks are clipped this far above the array's mean power, so that an amplifier
            needs less back-off. None clips nothing. "auto" does so only if the front end has an
            amplifier that would otherwise break the limits.
        common: the options of `Precoder`. It needs DACs of 1 to 12 bits, a `waveform` with a
            carrier, and a `frontend` with a filter.

    Example:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> H = np.exp(2j * np.pi * rng.random((132, 2, 16)))  # [S, K, N]
        >>> s = rng.choice([1, 1j, -1, -1j], (3, 132, 2))  # three OFDM symbols
        >>> grid = {"name": "nr", "bandwidth_mhz": 5, "fft_size": 1024}
        >>> shaped = ide2net.precoder("zf_shaped", waveform=grid, frontend="butterworth")
        >>> ide2net.stream(shaped, s, H, noise_var=0.1).shape  # 3·(72 + 1024) samples
        (3288, 16)
    """

    name = "zf_shaped"
    for_ofdm = True
    needs_inverse = True
    uses_noise = False
    sends_prefix = True
    shapes_spectrum = True
    takes_fine_dacs = True
    waveform: Ofdm
    frontend: Filtered

    def __init__(
        self,
        *,
        time_feedback: bool = True,
        mu: float | None = None,
        level: float | None = None,
        band_weight: float | None = None,
        flat_weight: float | None = None,
        clip_db: float | str | None = "auto",
        **common: Any,
    ) -> None:
        super().__init__(**common)
        self.time_feedback = switch("time_feedback", time_feedback)
        self.mu = None if mu is None else real_number("mu", mu, 0, 1)
        self._given: dict[str, float] = {}
        if level is not None:
            self._given["level"] = real_number("level", level, 0.01, 10)
        for key, weight in (("band_weight", band_weight), ("flat_weight", flat_weight)):
            if weight is not None and not self.time_feedback:
                raise InputError(f"{key} shapes the feedback along time, which is off: drop it.")
            if weight is not None:
                self._given[key] = real_number(key, weight, 1e-9, 100)
        if clip_db is None:
            self._given["clip_db"] = math.inf
        elif clip_db != "auto":
            self._given["clip_db"] = real_number("clip_db", clip_db, 0, 30)
        self.check_size(1, 1)  # for its filter

    def check_alphabet(self) -> None:
        if not self.alphabet.levels:
            raise InputError(
                f"zf_shaped needs DACs, not {self.alphabet.name}: use alphabet=1bit to 12bit."
            )

    def settings(self, K: int) -> Settings:
        """Find the settings that were not given.

        Args:
            K: the number of users. With few of them, it leaves a wider margin to the limits.

        Returns:
            The `level`, `band_weight`, `flat_weight` and `clip_db` that it runs with. An infinite
            `clip_db` means that it clips nothing.
        """
        without_effect = {} if self.time_feedback else {"band_weight": 1.0, "flat_weight": 1.0}
        if self.frontend.backoff_db is None:
            without_effect["clip_db"] = math.inf
        return tuned(self._transmitter, K, tuple((without_effect | self._given).items()))

    @property
    def _transmitter(self) -> Transmitter:
        return Transmitter(self.waveform, self.frontend, self.alphabet.levels, self.time_feedback)

    def _mu(self, settings: Settings) -> float:
        if self.mu is not None:
            return self.mu
        return _MU_WITH_CLIPPING if settings.clips else 1.0

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        transmitter = self._transmitter
        settings = self.settings(K=s.shape[-1])
        taps = transmitter.taps(settings)
        mu = self._mu(settings)
        X = _zero_forcing(s, H)
        gain, highest_peak = self._gain_and_peak(X, settings)

        e = torch.zeros_like(s)
        streams = []
        for h, X_n in zip(H[:, None].unbind(-1), (gain * X).unbind(-1), strict=True):
            U = X_n + mu * _cancelling(h, e) if mu else X_n
            if settings.clips:
                U = transmitter.clipped(U, highest_peak[:, None, None])
            y = transmitter.quantised(transmitter.stream(U), taps)
            if mu:
                e = e + h * (X_n - transmitter.received(y))[..., None]
            streams.append(y)
        x = torch.stack(streams, dim=-1).unflatten(1, (s.shape[1], -1))
        return self._step(H.shape[-1]) * x

    def _gain_and_peak(self, X: Tensor, settings: Settings) -> tuple[Tensor, Tensor]:
        """Return the gain [C, 1, 1, 1] that brings X to its level, and the peak to clip at, [C].

        All antennas must share the gain. The strongest overload first, so they count the most.
        """
        transmitter = self._transmitter
        power = energy(X.detach()).mean(1).double()  # [C, S, N]
        rms = power.mean(1).pow(_MEAN_ORDER).mean(1).pow(0.5 / _MEAN_ORDER)
        gain = transmitter.bin_rms(settings.level) / rms.clamp(min=TINY)
        filtered_power = (power.mean(2) * power.new_tensor(transmitter.passband**2)).mean(1)
        highest_peak = transmitter.highest_peak(gain**2 * filtered_power, settings)
        return gain.to(X.real)[:, None, None, None], highest_peak.to(X.real)

    def _step(self, N: int) -> float:
        """Return the DACs' step in the scale of x."""
        return self.waveform.amplitude * self.alphabet.step(N)

    def fast(self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray) -> Solution:
        C, V, _, K = s.shape
        N = state.N
        grid = self.waveform
        transmitter = self._transmitter
        settings = self.settings(K)
        X, HX = _fast_zero_forcing(s, state.H)
        gain, highest_peak = map(Tensor.numpy, self._gain_and_peak(torch.from_numpy(X), settings))

        plan = fourier.plan(grid.fft_size)
        occupied = carriers(grid.fft_size, tuple(grid.occupied))
        passband = np.zeros(grid.fft_size)
        passband[grid.occupied] = transmitter.passband
        x = np.empty((C, N, V, transmitter.carrier.period), np.complex64)
        e = np.empty_like(s, order="C")
        batch = kernel.Streams(
            H=table(state.H, 3),
            X=table(gain * X, 3),
            highest_peak=highest_peak,
            passband=fourier.in_lanes(plan, passband),
            seam=rising(transmitter.seam).astype(np.float32),
            overlap=rising(transmitter.overlap).astype(np.float32),
            taps=transmitter.taps(settings),
            x=x.view(np.float32).reshape(*x.shape, 2),
            e=table(e, 2),
        )
        room = kernel.room(plan, occupied, V, K, N)
        levels = self.alphabet.levels
        mu = self._mu(settings)

        def run(first: int, last: int) -> None:
            kernel.zf_shaped(batch, arena(room), first, last, plan, occupied, levels, mu)

        share_range(run, C)
        x *= self._step(N)
        z = self._step(N) * (gain * HX - e)
        return Solution(np.moveaxis(x, 1, -1)[:, :, None], z[:, :, None])


def _cancelling(h: Tensor, e: Tensor) -> Tensor:
    """Return the bins [C, V, S] by which an antenna with the column h best makes up for e."""
    column_energy = energy(h).sum(-1)  # ‖h‖², [C, 1, S]
    column_energy = column_energy.maximum(column_energy.mean(-1, keepdim=True))
    return (h.conj() * e).sum(-1) / column_energy.clamp(min=TINY)


def _zero_forcing(s: Tensor, H: Tensor) -> Tensor:
    """Return X = Hᴴ(HHᴴ)⁻¹s on each bin, [C, V, S, N]."""
    return matched(double(H), on_each_bin(gram_inverse(H), double(s))).to(s.dtype)


def _fast_zero_forcing(s: np.ndarray, H: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the same X and HX from a kernel, for which each bin is a channel of its own."""
    C, V, S, K = s.shape
    s_by_bin = s.swapaxes(1, 2).reshape(C * S, V, K)
    H_by_bin = H.reshape(C * S, K, -1)
    problems = groups.Problems(s_by_bin, H_by_bin, np.zeros((C * S, V), np.float32))
    X, HX = (values[:, :, 0] for values in groups.run(zero_forcing, problems))

    failed = np.isnan(X[:, 0, 0])  # these bins need double precision
    if failed.any():
        alone = (
            torch.from_numpy(s_by_bin[failed, :, None]),
            torch.from_numpy(H_by_bin[failed, None]),
        )
        X[failed] = _zero_forcing(*alone)[:, :, 0].numpy()
        HX[failed] = X[failed] @ H_by_bin[failed].mT
    return X.reshape(C, S, V, -1).swapaxes(1, 2), HX.reshape(C, S, V, K).swapaxes(1, 2)
