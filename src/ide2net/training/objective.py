"""The loss of a batch, at the β that the system's receiver would use."""

import numpy as np
import torch
from torch import Tensor

from ide2net.kernels.error_rates import expected_errors
from ide2net.link.constellations import Constellation
from ide2net.link.state import ChannelState
from ide2net.precoders.algebra import TINY, inner, refit
from ide2net.training.data import Draw
from ide2net.training.recipe import Recipe


class Objective:
    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe

    def __call__(self, draw: Draw, state: ChannelState, predicted: Tensor, z: Tensor) -> Tensor:
        """Ĥx and Hx [C, V, P, K] → the loss of each of the P candidates."""
        s, noise_var = torch.from_numpy(draw.block.s)[:, :, None], draw.noise_vars[0]
        system = draw.block.system
        kind = self.recipe.objective_for(system)
        if system.receiver.estimates:  # one gain must serve the whole block
            gain = inner(s, z).sum(1, keepdim=True) / inner(s, s).sum(1, keepdim=True)
            beta = 1 / gain.abs().clamp(min=1e-15)
        elif system.receiver.name == "zf":
            beta = torch.from_numpy(state.beta_zf)[:, None, None, None]
        else:
            beta = refit(s, predicted, torch.tensor(noise_var))
        if kind == "ber":
            loss = self._tempered_ber(system.constellation, s, z, beta, noise_var)
        else:
            miss = s - beta * z
            noise = beta**2 * s.shape[-1] * noise_var if kind == "mse" else 0
            loss = (inner(miss, miss) + noise).mean((0, 1, 3))
        return (loss + TINY).log() if self.recipe.log_loss else loss

    def _tempered_ber(
        self, points: Constellation, s: Tensor, z: Tensor, beta: Tensor, noise_var: float
    ) -> Tensor:
        """A power mean of the vectors' BERs: in the plain mean, one bad vector rules the batch."""
        K, power = s.shape[-1], self.recipe.tempering
        assert points.ladder is not None
        sent, got = (value.expand_as(z).reshape(-1, K).numpy() for value in (s, z))
        factors = beta.expand(*z.shape[:3], 1).reshape(-1, 1, 1).numpy()
        errors = expected_errors(sent, got, factors, np.array([noise_var]), points.ladder)
        ber = torch.from_numpy(errors[:, 0, 0]).reshape(z.shape[:3]) / (K * points.bits)
        # NaN in z would pass through the closed form unnoticed.
        return (ber.clamp(min=0) ** power).mean((0, 1)) ** (1 / power) + 0 * beta.sum()
