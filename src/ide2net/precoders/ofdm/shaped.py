"""IDE2-Net+ that shapes its spectrum is this project's own. It needs a front end with a filter."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import InputError, switch
from ide2net.kernels import ide2_shaped as kernel
from ide2net.kernels.simd import fourier
from ide2net.kernels.simd.carriers import carriers
from ide2net.kernels.simd.rows import arena, table
from ide2net.kernels.simd.threads import share_range
from ide2net.link.carriers import MILLIMETRE_WAVE_SPACING_KHZ
from ide2net.link.frontends.filtered import Filtered
from ide2net.link.signals import spectrum
from ide2net.link.state import ChannelState
from ide2net.precoders.core.algebra import TINY, Array, beta_zf, energy, mean_power
from ide2net.precoders.core.constructive import discount_constructive
from ide2net.precoders.core.shapes import Solution
from ide2net.precoders.core.unfolded import Scalar, Values
from ide2net.precoders.ofdm.ide2_plus import Ide2NetPlusOfdm

_FIRST_IN_BAND_SHARE = 0.5  # of the DACs' power, which the first gain supposes
_GUARD_SHARE = 0.25  # of a guard band, by which the first form's W passes the adjacent channels

# The mean of W behind the filters that the shipped 1-bit weights were trained for, rounded up.
_STEEP_FILTER = 0.027
_MILLIMETRE_WAVE_FILTER = 0.06


class Ide2NetShaped(Ide2NetPlusOfdm):
    """IDE2-Net+ that keeps the quantisation noise from being radiated outside the channel.

    The array has far more freedom than the users need. This network spends some of it on moving
    the noise to frequencies where the front end's filter removes it. It minimises::

        ‖q·s − z‖² + Σₙ Σ_f w_f·|Xₙ_f|²,    w_f = μ·W_f + μ_P·P_f

    over the samples of all antennas, where Xₙ is the DFT of antenna n's. P_f is the share of bin f
    that is radiated. W_f is the share that lands beyond the channel's edges, scaled to a maximum of
    1. H is scaled so that ‖h‖², for an antenna's column h, has a mean of 1, and d_f is that mean on
    bin f alone.

    A layer updates q and e as `Ide2NetPlusOfdm` does. Each antenna also has a spectral residual u,
    which starts at 0::

        step_f ← γ·(1 + ρ) / (ρ·max(w + d) + w_f + d_f)
        for each antenna n in turn:
            uₙ ← κ₂·uₙ − Xₙ
            xₙ ← soft_λ(xₙ + inverse DFT of step·(hᴴe + w·uₙ))
            e  ← e − h·Δ  and  uₙ ← uₙ − Δ,  where Δ is the change of Xₙ

    The last layer has the hard projection in place of soft_λ. The amplifier sets the radiated
    power, so x itself has no power limit.

    Args:
        T, gamma, sharpness, kappa, nu, c, omega, tied, frozen: as for `Ide2NetPlus`. A `sharpness`
            of None rises from 1.1 to 2.
        kappa_2: κ₂, the share of the last layer's spectral residual that is carried over.
        mu: μ, the weight of the leakage.
        mu_power: μ_P, the weight of all radiated power.
        rho: ρ. Near 0, each bin has its own step. A large one gives all bins the same.
        from_edge: False is the network's first form, whose W covers only two adjacent channels on
            each side. Its noise then fills the gaps beside them, and breaks the emission mask.
        common: the other options of `Ide2NetPlusOfdm`, and those of `Precoder`. It needs a
            `waveform` with a carrier, and a `frontend` with a filter.
    """

    name = "ide2net_shaped"
    last_sharpness = 2.0
    shapes_spectrum = True
    can_be_refined = False
    scalars: ClassVar = Ide2NetPlusOfdm.scalars | {
        "kappa_2": Scalar(step=0.25),
        "mu": Scalar("log", step=2.0),
        "mu_power": Scalar("log", step=2.0),
        "rho": Scalar("log", step=2.0),
    }
    frontend: Filtered

    def __init__(
        self,
        *,
        gamma: Values = 1.5,
        nu: Values = 0.1,
        omega: Values = 0.7,
        kappa_2: Values = 0.5,
        mu: Values = 2.0,
        mu_power: Values = 0.02,
        rho: Values = 0.3,
        from_edge: bool = True,
        frozen: Sequence[str] = (),
        **common: Any,
    ) -> None:
        super().__init__(gamma=gamma, nu=nu, omega=omega, frozen=frozen, **common)
        values = {"kappa_2": kappa_2, "mu": mu, "mu_power": mu_power, "rho": rho}
        self.set_scalars(self.layers, values, self.tied, frozen)
        self.from_edge = switch("from_edge", from_edge)
        self._check_frontend()

    def _rising_sharpness(self, layers: int) -> list[float]:
        return np.geomspace(1.1, self.last_sharpness, layers).tolist()

    @property
    def variant(self) -> str:  # type: ignore[override]
        """Which shipped weights suit its DACs and its filter."""
        if self.alphabet.levels > 2:
            return "2bit" if self.alphabet.levels == 4 else "3bit"
        # Weights for a steep filter diverge behind one that lets a wider band leak. The reverse
        # costs only a little ACLR.
        leaked, _ = self._shares()
        if leaked.mean() <= _STEEP_FILTER:
            return "1bit_order5"
        is_millimetre_wave = self.waveform.full_grid.spacing_khz == MILLIMETRE_WAVE_SPACING_KHZ
        if is_millimetre_wave and leaked.mean() <= _MILLIMETRE_WAVE_FILTER:
            return "1bit_mmwave"
        return "1bit_order2"

    def check_size(self, K: int, N: int) -> None:
        self._check_frontend()  # a view of it for another link may have lost its filter
        super().check_size(K, N)

    def _check_frontend(self) -> None:
        if not isinstance(self.frontend, Filtered):
            raise InputError(
                "ide2net_shaped needs a filter to move its noise into: "
                "use waveform=nr with frontend=butterworth or table."
            )

    def _shares(self) -> tuple[np.ndarray, np.ndarray]:
        """Return W and P for each bin of the DFT."""
        carrier = self.waveform.carrier
        assert carrier
        leaking = None
        if not self.from_edge:
            half_width = carrier.measured_mhz / 2 + _GUARD_SHARE * carrier.guard_mhz
            centres = (carrier.bandwidth_mhz, 2 * carrier.bandwidth_mhz)
            leaking = tuple((centre - half_width, centre + half_width) for centre in centres)
        radiated, leaked = self.frontend.shares(carrier, self.waveform.fft_size, leaking)
        return leaked / leaked.max(), radiated

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        C, S, K, N = H.shape
        grid = self.waveform
        power = mean_power(H.flatten(1, 2))
        rms_beta_zf = beta_zf(H).square().mean(1).sqrt()  # over the bins
        q = self._start_gain(self._first_gain(rms_beta_zf, power, K, N))

        # These are columns over all F bins.
        leaked, radiated = (s.real.new_tensor(share)[:, None] for share in self._shares())
        mean_column_energy = (K * power[..., None]).clamp(min=TINY)
        d = s.real.new_zeros(C, 1, grid.fft_size, 1)
        d[:, 0, grid.occupied] = energy(H).sum(2).mean(-1, keepdim=True)
        d = d / mean_column_energy

        # These have an item for each antenna.
        columns = H[:, None].unbind(-1)  # h, [C, 1, S, K]
        x = [s.new_zeros(*s.shape[:2], grid.fft_size, 1)] * N
        X = list(x)
        u = list(x)

        z = e = torch.zeros_like(s.flatten(2))
        for t, layer in enumerate(self.by_layer().T):
            gamma, sharpness, kappa, nu, c, omega, kappa_2, mu, mu_power, rho = layer
            # The amplifier scales the radiated energy to S, and the noise counts relative to that.
            radiated_energy = (radiated * energy(torch.cat(X, dim=-1))).sum((2, 3))[..., None]
            s_all_bins = s.flatten(2)  # they share a gain, so they are joined into one row
            q = self._next_gain(t, q, s_all_bins, z, noise_var * radiated_energy / S, nu, c)
            e = q * s_all_bins - z + kappa * e
            e = discount_constructive(e, s_all_bins, self._sector_edge, omega)
            target = z + e

            w = mu * leaked + mu_power * radiated
            floor = rho * (w + d).amax(2, keepdim=True)
            step = gamma * (1 + rho) / (floor + w + d).clamp(min=TINY)
            e = e.reshape(s.shape)
            for n, h in enumerate(columns):
                u[n] = kappa_2 * u[n] - X[n]
                correlation = (h.conj() * e).sum(-1, keepdim=True) / mean_column_energy  # hᴴe
                direction = w * u[n]  # away from the neighbours
                direction[:, :, grid.occupied] += correlation  # and towards the users
                r = x[n] + torch.fft.ifft(step * direction, dim=-2, norm="ortho") / grid.amplitude
                if t < self.layers - 1:
                    x[n] = self.project.soft(r, sharpness, N)
                else:  # Π takes N from the last axis, which here holds one antenna
                    x[n] = self.project(r * N**0.5) / N**0.5
                change = grid.amplitude * spectrum(x[n]) - X[n]
                e = e - h * change[:, :, grid.occupied]
                u[n] = u[n] - change
                X[n] = X[n] + change
            e = e.flatten(2)

            z = target - e  # e fell by as much as the received signal rose
        return grid.amplitude * torch.cat(x, dim=-1)

    def _start_gain(self, gain_of_zf: Array) -> Array:
        """Return the first q, from the one at which quantised ZF would use all of the power."""
        return gain_of_zf * _FIRST_IN_BAND_SHARE**0.5 / self.alphabet.bussgang_gain

    def fast(
        self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray, scalars: np.ndarray
    ) -> Solution:
        C, V, S, K = s.shape
        N = state.N
        P = len(scalars)
        F = self.waveform.fft_size
        plan = fourier.plan(F)
        occupied = carriers(F, tuple(self.waveform.occupied))
        leaked, radiated = self._shares()
        first_gain = self._start_gain(self._first_gain(state.beta_zf, state.power, K, N))

        mean_column_energy = np.maximum(K * state.power, TINY)
        parts = state.H.reshape(C, S, K * N).view(np.float32)
        d = np.zeros((C, F), np.float32)
        d[:, self.waveform.occupied] = np.vecdot(parts, parts) / N / mean_column_energy[:, None]

        x = np.empty((C, V, P, N, F), np.complex64)
        z = np.empty((C, V, P, S, K), np.complex64)
        batch = kernel.Symbols(
            H=table(state.H, 3),
            first_gain=table(first_gain).ravel(),
            column_energy=fourier.in_lanes(plan, d),
            mean_column_energy=table(mean_column_energy).ravel(),
            adjacent=fourier.in_lanes(plan, leaked),
            radiated=fourier.in_lanes(plan, radiated),
            s=table(s, 3),
            noise_var=table(noise_var * self.mmse_gain).ravel(),  # σ² = 0 gives m = 1
            scalars=table(scalars).reshape(scalars.shape),
            x=table(x, 4),
            z=table(z, 3),
        )
        room = kernel.room(plan, occupied, K, N)
        alphabet = self.alphabet.for_kernel(N)
        edge = self._sector_edge

        def run(first: int, last: int) -> None:
            kernel.ide2_shaped(batch, arena(room), first, last, plan, occupied, alphabet, edge)

        # Each part of the work loads H anew, so the parts should not be small.
        smallest_part = min(8 * kernel.TOGETHER, max(1, V * P // 2))
        share_range(run, C * V * P, smallest_part)
        return Solution(x.mT, z)
