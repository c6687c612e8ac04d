"""The linear precoders MRT, ZF and WF, with ideal DACs (`*_inf`) or followed by quantisation.

With ideal DACs, each sends x = Ps/β for a matrix P. The receiver gain β makes the mean of ‖x‖²
equal to 1. They have no options but those of `Precoder`.
"""

from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ide2net.kernels.linear import HALVINGS, MRT, WF, ZF, linear
from ide2net.kernels.simd import groups
from ide2net.link.state import ChannelState
from ide2net.precoders.core.algebra import double, energy, gram_inverse, inner, mean_power, trace
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.projection import Projection
from ide2net.precoders.core.shapes import Precoded, Solution, shared_if_equal


class MrtInf(Precoder):
    """Maximum-ratio transmission with ideal DACs maximises the signal and ignores interference.

    It sends x = Hᴴs/‖H‖_F, with β = ‖H‖_F/(N·p).

    p is the variance of H's entries, and the published β takes p = 1 on trust. Here p is 1, or
    another power of ten, only if the mean power of H agrees with that. Otherwise it is that mean,
    so that β suits a channel of any scale.

    Args:
        common: the options of `Precoder`.
    """

    name = "mrt_inf"
    quantised = False
    uses_noise = False

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Precoded:
        _, K, N = H.shape
        power = mean_power(H)
        power_of_ten = 10 ** power.log10().round()
        norm = (K * N * power).sqrt()
        tolerance = 6 / (K * N) ** 0.5  # six standard deviations, for Rayleigh fading
        agrees = (power / power_of_ten - 1).abs() < tolerance
        x = s @ H.conj() / norm
        variance = torch.where(agrees, power_of_ten, power)
        return Precoded(x, norm / (N * variance))


class ZfInf(Precoder):
    """Zero forcing with ideal DACs removes all interference, at the least power that can.

    It sends x = Hᴴ(HHᴴ)⁻¹s/β, with β = √tr((HHᴴ)⁻¹).

    Args:
        common: the options of `Precoder`.
    """

    name = "zf_inf"
    quantised = False
    needs_inverse = True
    uses_noise = False

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Precoded:
        H = double(H)
        inverse = gram_inverse(H)
        beta = trace(inverse).sqrt()
        weights = double(s) @ inverse.mT  # (HHᴴ)⁻¹s
        Ps = (weights.conj() @ H).conj()  # Hᴴ·weights, without a conjugate copy of H
        x = Ps / beta
        return Precoded(x.to(s.dtype), beta.to(s.real.dtype))


class WfInf(Precoder):
    """The Wiener filter with ideal DACs is the linear precoder of least MSE.

    It sends x = Ps/β, with P = Hᴴ(HHᴴ + Kσ²I)⁻¹ and β = ‖P‖_F.

    Args:
        common: the options of `Precoder`.
    """

    name = "wf_inf"
    quantised = False
    uses_noise = True

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Precoded:
        K = s.shape[-1]
        noise_var = shared_if_equal(noise_var)
        H = double(H)[:, None]
        P_adjoint = gram_inverse(H, K * noise_var[..., None]) @ H  # [C, V or 1, K, N]
        beta = energy(P_adjoint).sum((2, 3)).sqrt()[..., None]
        Ps = torch.einsum("cvk,cvkn->cvn", double(s).conj(), P_adjoint).conj()
        x = Ps / beta
        return Precoded(x.to(s.dtype), beta.to(s.real.dtype))


class Quantised(Precoder):
    """The base of the linear precoders whose output is quantised to the alphabet.

    The ideal output is scaled to drive the DACs best, and turned down from there as far as the
    power limit requires.

    Attributes:
        linear: the precoder with ideal DACs whose output is quantised.
        method: the number by which the kernel knows that precoder.
    """

    linear: type[Precoder]
    method: int

    def __init__(self, **common: Any) -> None:
        super().__init__(**common)
        self.ideal = self.linear()

    @cached_property
    def uses_noise(self) -> bool:  # type: ignore[override]
        return self.ideal.uses_noise

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        ideal_x = self.ideal.definition(s, H, noise_var)[0]
        return within_power(self.project, self.alphabet.drive * ideal_x)

    def fast(self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray) -> Solution:
        x, z = groups.run(
            linear,
            groups.Problems(s, state.H, noise_var),
            self.method,
            self.alphabet.for_kernel(state.N),
            self.alphabet.drive,
            self.alphabet.can_exceed_power,
        )
        # The kernel gives NaN on ill-conditioned channels. `definition` has double precision.
        failed = np.isnan(x[:, :, 0, 0])  # [C, V]
        if failed.any():
            channels = failed.any(1)
            precise = super().fast(
                s[channels], ChannelState(state.H[channels]), noise_var[channels]
            )
            x[failed] = precise.x[failed[channels]]
            z[failed] = precise.z[failed[channels]]
        return Solution(x, z)


def within_power(project: Projection, r: Tensor) -> Tensor:
    """Return Π(gain·r) at the largest gain up to 1 that keeps the power limit ‖x‖² ≤ 1.

    Args:
        project: the projection Π onto the alphabet.
        r: vectors [C, V, N], or the time samples [C, V, F, N] of OFDM symbols. For those, the
            limit holds for the mean over a symbol.
    """
    if not project.alphabet.can_exceed_power:
        return project(r)
    # Bisection works, since the power of Π(gain·r) never falls as the gain rises.
    one_for_each_vector = r.shape[:2] + (1,) * (r.ndim - 2)
    gain = r.real.new_zeros(one_for_each_vector)
    for halvings in range(HALVINGS):
        trial_gain = (gain + 0.5**halvings).clamp(max=1)
        x = project(trial_gain * r.detach())
        power = inner(x, x).mean(2, keepdim=True)
        gain = torch.where(power <= 1, trial_gain, gain)
    return project(gain * r)


class Mrt(Quantised):
    """Quantised maximum-ratio transmission sends the output of `MrtInf` through the DACs.

    Args:
        common: the options of `Precoder`.
    """

    name = "mrt"
    has_kernel = True
    linear = MrtInf
    method = MRT


class Zf(Quantised):
    """Quantised zero forcing sends the output of `ZfInf` through the DACs.

    Args:
        common: the options of `Precoder`.
    """

    name = "zf"
    has_kernel = True
    linear = ZfInf
    method = ZF
    needs_inverse = True


class Wf(Quantised):
    """The quantised Wiener filter sends the output of `WfInf` through the DACs.

    Args:
        common: the options of `Precoder`.
    """

    name = "wf"
    has_kernel = True
    linear = WfInf
    method = WF
