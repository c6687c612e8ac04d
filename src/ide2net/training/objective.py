"""The loss of a batch, at the β that the system's receiver would use."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ide2net.kernels.error_rates import expected_errors
from ide2net.link.constellations import Constellation
from ide2net.link.state import ChannelState
from ide2net.precoders.core.algebra import TINY, energy, inner, refit
from ide2net.training.data import Draw
from ide2net.training.recipe import Recipe


class _Signals(NamedTuple):
    """[C, V, P, K] for P candidates. The V vectors on a channel are one coherence block."""

    s: Tensor
    z: Tensor  # Hx
    predicted: Tensor  # Ĥx
    state: ChannelState
    noise_var: float
    is_ofdm: bool  # then the block is one OFDM symbol, which has one β*

    def best_beta(self) -> Tensor:
        if self.is_ofdm:
            s, z = (v.transpose(1, 2).flatten(2)[:, None] for v in (self.s, self.predicted))
            return refit(s, z, torch.tensor(self.noise_var))
        return refit(self.s, self.predicted, torch.tensor(self.noise_var))

    def zf_beta(self) -> Tensor:
        return torch.from_numpy(self.state.beta_zf)[:, None, None, None]

    def block_beta(self) -> Tensor:
        """One β for the whole block."""
        signal, sent = (inner(self.s, v).sum(1, keepdim=True) for v in (self.z, self.s))
        return 1 / (signal / sent).abs().clamp(min=1e-15)

    def user_beta(self) -> Tensor:
        """One β for each user's block, by least squares."""
        signal = (self.s.conj() * self.z).real.sum(1, keepdim=True)
        return energy(self.s).sum(1, keepdim=True) / signal.abs().clamp(min=1e-15)


def loss_of(
    recipe: Recipe, draw: Draw, state: ChannelState, predicted: Tensor, z: Tensor
) -> Tensor:
    """Ĥx and Hx [C, V, P, K] → the loss of each of the P candidates."""
    system, noise_var = draw.block.system, draw.noise_vars[0]
    s = torch.from_numpy(draw.block.s)[:, :, None]
    signals = _Signals(s, z, predicted, state, noise_var, system.is_ofdm)
    beta, objective = system.receiver.training_beta(signals), recipe.chosen_objective
    if objective == "ber":
        # A power mean over the vectors: in the plain mean, one bad vector rules the batch.
        ber, power = _ber(signals, beta, system.constellation), recipe.tempering
        if system.receiver.keeps_gain:  # which vectors such a gain fails is what must be learned
            ber = ber.mean(1, keepdim=True)
        loss = (ber**power).mean((0, 1)) ** (1 / power)
        loss = loss + 0 * beta.sum()  # NaN in z would pass through the closed form unnoticed
    else:
        miss = signals.s - beta * z
        noise = (beta**2).mean(-1, keepdim=True) * system.K * noise_var if objective == "mse" else 0
        loss = (inner(miss, miss) + noise).mean((0, 1, 3))
    return (loss + TINY).log() if recipe.log_loss else loss


def _ber(signals: _Signals, beta: Tensor, points: Constellation) -> Tensor:
    """Of each vector, [C, V, P]."""
    *leading, K = signals.z.shape
    sent, got = (v.expand_as(signals.z).reshape(-1, K).numpy() for v in (signals.s, signals.z))
    factors = beta.expand(*leading, beta.shape[-1]).reshape(len(sent), 1, -1).numpy()
    errors = expected_errors(sent, got, factors, np.array([signals.noise_var]), points.regions)
    return (torch.from_numpy(errors[:, 0, 0]).reshape(leading) / (K * points.bits)).clamp(min=0)
