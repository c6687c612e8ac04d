"""SQUID (Jacobsson et al., 2017): Douglas-Rachford splitting on the squared ∞-norm relaxation."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import real_number
from ide2net.kernels import groups
from ide2net.kernels.squid import squid
from ide2net.link.state import ChannelState
from ide2net.precoders.algebra import gram_inverse, mean_power
from ide2net.precoders.base import Precoder, Solution
from ide2net.precoders.unfolded import layer_count


def prox_squared_max(w: Tensor, penalty: Tensor) -> Tensor:
    """argmin over u of ‖u − w‖² + penalty·‖u‖∞², over the real and imaginary parts."""
    parts = torch.view_as_real(w).flatten(-2)
    sums = parts.abs().sort(descending=True).values.cumsum(-1)
    counts = torch.arange(1, parts.shape[-1] + 1, device=w.device)
    level = (sums / (penalty + counts)).amax(-1, keepdim=True)
    return torch.view_as_complex(parts.clamp(-level, level).unflatten(-1, (-1, 2)))


class Squid(Precoder):
    """Without a `gain`, H is scaled to unit mean power, σ² with it, and the gain is 1.

    The published iteration breaks down when Kσ² falls below about 0.1, so this default also keeps
    it at 0.2 or more. For K=16 that changes nothing up to 19 dB.
    """

    name, one_bit_only, uses_noise = "squid", True, True
    layers: int

    def __init__(self, *, iterations: int = 50, gain: float | None = None, **common: Any) -> None:
        super().__init__(**common)
        self.layers = layer_count("iterations", iterations)
        self.gain = None if gain is None else real_number("gain", gain, 1e-28, 1e28)

    def _ridge_and_noise(self, power: Any, noise_var: Any, K: int) -> tuple[Any, Any]:
        """1/(2·gain), and the σ² to work with."""
        if self.gain is None:
            return power / 2, (noise_var / power).clip(min=0.2 / K)
        return power**0 / (2 * self.gain), noise_var

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        _, K, N = H.shape
        ridge, noise_var = self._ridge_and_noise(mean_power(H), noise_var, K)
        Q = (gram_inverse(H, ridge).to(H.dtype) @ H).conj().resolve_conj()
        b = c = s.new_zeros(*s.shape[:2], N)
        for _ in range(self.layers):
            v = 2 * b - c + (s - (2 * b - c) @ H.mT) @ Q
            b = prox_squared_max(c + v - b, 4 * K * N * noise_var)
            c = c + v - b
        return self.project(b)

    def fast(self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray) -> Solution:
        ridge, noise_var = self._ridge_and_noise(state.power[:, None], noise_var, state.K)
        problems = groups.Problems(s, state.H, noise_var)
        return Solution(*groups.run(squid, problems, self.layers, of_channel=ridge))
