"""SQUID (Jacobsson et al., 2017): Douglas-Rachford splitting on the squared ∞-norm relaxation."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import real_number
from ide2net.kernels.simd import groups
from ide2net.kernels.squid import squid
from ide2net.link.state import ChannelState
from ide2net.precoders.core.algebra import gram_inverse, mean_power
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.shapes import Solution
from ide2net.precoders.core.unfolded import layer_count

ROUNDING_NOISE = 0.25  # what rounding the relaxed solution adds to σ², over K/N and H's power


def clipping_level(sizes: Tensor, penalty: Tensor) -> Tensor:
    """Where the prox below cuts them off."""
    sums = sizes.sort(descending=True).values.cumsum(-1)
    counts = torch.arange(1, sizes.shape[-1] + 1, device=sizes.device)
    return (sums / (penalty + counts)).amax(-1, keepdim=True)


def prox_squared_max(w: Tensor, penalty: Tensor) -> Tensor:
    """argmin over u of ‖u − w‖² + penalty·‖u‖∞², over the real and imaginary parts."""
    parts = torch.view_as_real(w).flatten(-2)
    level = clipping_level(parts.abs(), penalty)
    return torch.view_as_complex(parts.clamp(-level, level).unflatten(-1, (-1, 2)))


class Squid(Precoder):
    """Minimises ‖s − Hb‖² + 2KNσ²·‖b‖∞² over b. The output is Π(b).

    With a `gain`, this is the authors' iteration. It updates c with the new b, which makes it
    unstable once the prox clips little: at high SNR, and in small or correlated systems.

    Without one, c is updated with the old b. That is the textbook splitting, which has the same
    fixed point and converges for any step; the step is 1/(Kσ²). Rounding b adds noise of its own,
    so σ² is taken as at least K/(4N) of H's mean power.
    """

    name, one_bit_only, uses_noise = "squid", True, True
    layers: int

    def __init__(self, *, iterations: int = 50, gain: float | None = None, **common: Any) -> None:
        super().__init__(**common)
        self.layers = layer_count("iterations", iterations)
        self.gain = None if gain is None else real_number("gain", gain, 1e-28, 1e28)
        self.revision = 2 if gain is None else 1

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        _, K, N = H.shape
        if self.gain is None:
            ridge = K / 2 * _with_rounding(noise_var, mean_power(H), K, N)
            penalty = torch.full_like(noise_var, 4 * N)
        else:
            ridge, penalty = torch.full_like(noise_var, 0.5 / self.gain), 4 * K * N * noise_var
        if bool((ridge == ridge[:, :1]).all()):
            ridge = ridge[:, :1]  # one matrix then serves all vectors of a channel
        inverse = gram_inverse(H[:, None], ridge[..., None]).to(H.dtype)
        adjoint = H.conj().resolve_conj()
        b = c = s.new_zeros(*s.shape[:2], N)
        for _ in range(self.layers):
            miss = s - (2 * b - c) @ H.mT
            v = 2 * b - c + torch.einsum("cvij,cvj->cvi", inverse, miss) @ adjoint
            w = c + v - b
            b = prox_squared_max(w, penalty)
            c = w if self.gain is None else c + v - b
        return self.project(b)

    def fast(self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray) -> Solution:
        if self.gain is None:
            noise_var = _with_rounding(noise_var, state.power[:, None], state.K, state.N)
        problems = groups.Problems(s, state.H, noise_var)
        return Solution(*groups.run(squid, problems, self.layers, self.gain or 0.0))


def _with_rounding(noise_var: Any, power: Any, K: int, N: int) -> Any:
    """For NumPy and torch alike."""
    return noise_var.clip(min=ROUNDING_NOISE * K / N * power)
