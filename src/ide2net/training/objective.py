"""The loss of a batch, at the β that the system's receiver would use."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import InputError
from ide2net.kernels.error_rates import expected_errors
from ide2net.link.constellations import Constellation
from ide2net.link.receivers.base import Receiver
from ide2net.link.state import ChannelState
from ide2net.link.waveforms import Array
from ide2net.precoders.core.algebra import TINY, energy, inner, refit
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.projection import Projection
from ide2net.simulation.chain import Transmission
from ide2net.simulation.system import System
from ide2net.training.batch import Batch
from ide2net.training.bit_errors import expected_bit_errors
from ide2net.training.leakage import aclr_to_reach, leakage_of, penalty
from ide2net.training.recipe import Recipe

_LEAST_GAIN = 1e-15
_ACLR_MARGIN_DB = 0.3  # a training settles where a typical batch is on target, and some are worse


class Received(NamedTuple):
    """An objective is given these signals of a batch, and returns the loss as one real tensor.

    There are C channels with V symbol vectors on each. With OFDM, V counts the occupied bins of all
    symbols, and x is [C, symbols, F, N]. The tensors are on the CPU, and carry any gradient.

    Attributes:
        s: the users' symbols, [C, V, K].
        x: the DACs' output, [C, V, N].
        z: what the users receive without noise, through the front end and the true H, [C, V, K].
        beta: the gain β by which the system's receiver scales that, [C, V, 1] or [C, V, K].
        noise_var: the noise variance σ².
        constellation: the users' constellation, with its `points`.

    Example:
        >>> def worst_user(received):
        ...     errors = (received.s - received.beta * received.z).abs() ** 2
        ...     return errors.amax(-1).mean().log()
        >>> brief = {"epochs": 1, "steps_per_epoch": 2, "validation_size": 16, "progress": False}
        >>> network = ide2net.train("ide2net", objective=worst_user, N=16, K=2, **brief)
    """

    s: Tensor
    x: Tensor
    z: Tensor
    beta: Tensor
    noise_var: float
    constellation: Constellation

    def iui(self) -> Tensor:
        """Return the interference ‖s − βz‖² of each vector, [C, V]. It is the paper's loss."""
        residual = self.s - self.beta * self.z
        return inner(residual, residual)[..., 0]

    def mse(self) -> Tensor:
        """Return the mean squared error ‖s − βz‖² + β²Kσ² of each vector, [C, V]."""
        K = self.s.shape[-1]
        return self.iui() + (self.beta**2).mean(-1) * K * self.noise_var

    def ber(self) -> Tensor:
        """Return the bit error rate of each vector in closed form, [C, V]."""
        deviation = self.beta.abs().clamp(min=_LEAST_GAIN) * (self.noise_var / 2) ** 0.5
        errors = expected_bit_errors(self.s, self.beta * self.z, deviation, self.constellation)
        ber = errors.mean(-1) / self.constellation.bits
        return ber.clamp(min=TINY)  # so that its roots and its logarithm have a gradient


class _Signals(NamedTuple):
    """Signals [C, V, P, K] of P candidates. The V vectors on a channel are one coherence block.

    Its methods are those of `Noiseless`, among which a receiver chooses its β.
    """

    s: Tensor
    z: Tensor  # what arrives, without noise
    predicted: Tensor  # the same as the base station expects it
    state: ChannelState
    noise_var: float
    vectors_in_symbol: int  # so many in a row share one β*
    constellation: Constellation

    def best_beta(self) -> Tensor:
        s = self._by_symbol(self.s)
        predicted = self._by_symbol(self.predicted)
        noise_var = torch.from_numpy(self.state.noise_vars(self.noise_var, 1))
        return refit(s, predicted, noise_var[..., None, None])

    def zf_beta(self) -> Tensor:
        return torch.from_numpy(self.state.beta_zf)[:, None, None, None]

    def block_beta(self) -> Tensor:
        correlation = inner(self.s, self.z).sum(1, keepdim=True)
        symbol_energy = inner(self.s, self.s).sum(1, keepdim=True)
        return 1 / (correlation / symbol_energy).abs().clamp(min=_LEAST_GAIN)

    def user_beta(self) -> Tensor:
        correlation = (self.s.conj() * self.z).real.sum(1, keepdim=True)
        return energy(self.s).sum(1, keepdim=True) / correlation.abs().clamp(min=_LEAST_GAIN)

    def _by_symbol(self, values: Tensor) -> Tensor:
        """Put all values that have the same β* on the last axis."""
        if self.vectors_in_symbol == 1:
            return values  # a view would sum the gradients in another order, and so round otherwise
        return values.unflatten(1, (-1, self.vectors_in_symbol)).transpose(2, 3).flatten(3)


def loss_of(
    recipe: Recipe, batch: Batch, transmission: Transmission[Array], network: Precoder
) -> Tensor:
    """Return the loss of each of the transmission's P candidates, [P].

    If the training aims for an ACLR, the loss is higher for a candidate that does not reach it.
    """
    system = batch.block.system
    received = _received(batch, transmission)
    factor: Tensor | float = 1.0
    aclr_db = aclr_to_reach(recipe, network, system)
    if aclr_db is not None:
        x = torch.as_tensor(transmission.dac_output)
        leakage = leakage_of(x, system, transmission.is_quantised, aclr_db)
        factor = penalty(leakage, aclr_db + _ACLR_MARGIN_DB)

    if callable(recipe.objective):
        loss = _own_loss(recipe.objective, received) + torch.as_tensor(factor).log()
    else:
        loss = factor * _mean_error(recipe, received, system.receiver, network.allows_kernel)
        if recipe.log_loss:
            loss = (loss + TINY).log()
    if recipe.estimator == "soft" and recipe.rounding_penalty and network.quantised:
        loss = loss + recipe.rounding_penalty * _rounding_error(received.x, system)
    return loss


def _received(batch: Batch, transmission: Transmission[Array]) -> Received:
    """Return the signals of all candidates, which lie along the third axis."""
    system = batch.block.system
    signals = _Signals(
        s=torch.from_numpy(batch.block.s)[:, :, None],
        z=torch.as_tensor(transmission.z),
        predicted=torch.as_tensor(transmission.predicted),
        state=transmission.state,
        noise_var=batch.noise_vars[0],
        vectors_in_symbol=system.waveform.vectors_in_symbol,
        constellation=system.constellation,
    )
    x = torch.as_tensor(transmission.dac_output)
    beta = system.receiver.training_beta(signals)
    return Received(signals.s, x, signals.z, beta, signals.noise_var, system.constellation)


def _mean_error(recipe: Recipe, received: Received, receiver: Receiver, kernels: bool) -> Tensor:
    """Return the IUI, the MSE or the BER of each candidate, over the batch."""
    if recipe.chosen_objective == "iui":
        return received.iui().mean((0, 1))
    if recipe.chosen_objective == "mse":
        return received.mse().mean((0, 1))

    needs_torch = received.z.requires_grad or not kernels
    ber = received.ber() if needs_torch else _ber_by_kernel(received)
    if receiver.keeps_gain:  # which vectors such a gain fails is what must be learned
        ber = ber.mean(1, keepdim=True)
    # A power mean over the vectors: in the plain mean, one bad vector rules the batch.
    mean = (ber**recipe.tempering).mean((0, 1)) ** (1 / recipe.tempering)
    return mean + 0 * received.beta.sum()  # NaN in z would pass through the kernel unnoticed


def _ber_by_kernel(received: Received) -> Tensor:
    """Return what `Received.ber` does, sooner and without a gradient, [C, V, P]."""
    C, V, P, K = received.z.shape
    constellation = received.constellation
    s = received.s.expand_as(received.z).reshape(-1, K).numpy()
    z = received.z.reshape(-1, K).numpy()
    factors = received.beta.expand(C, V, P, -1).reshape(len(s), 1, -1).numpy()
    errors = expected_errors(s, z, factors, np.array([received.noise_var]), constellation.regions)
    bit_errors = torch.from_numpy(errors[:, 0, 0]).reshape(C, V, P)
    return (bit_errors / (K * constellation.bits)).clamp(min=0)


def _own_loss(objective: Callable[[Received], object], received: Received) -> Tensor:
    """Call the user's objective on each candidate by itself, and return the losses, [P]."""
    C, V, P, _ = received.z.shape
    s = received.s[:, :, 0]
    beta = received.beta.expand(C, V, P, -1)
    losses = []
    for p in range(P):
        x = received.x[:, :, p]
        z = received.z[:, :, p]
        loss = objective(received._replace(s=s, x=x, z=z, beta=beta[:, :, p]))
        if not isinstance(loss, Tensor) or loss.ndim or not loss.is_floating_point():
            raise InputError("The objective must return one real tensor: end it with .mean().")
        if z.requires_grad and not loss.requires_grad:
            raise InputError("The objective has no gradient: keep its arithmetic in torch.")
        losses.append(loss)
    return torch.stack(losses)


def _rounding_error(x: Tensor, system: System) -> Tensor:
    """Return what rounding to the alphabet changes of the power of a soft x, [P].

    For 1 bit that is 1 − ‖x‖². Without it, a network can learn to rely on values that no DAC has.
    """
    x = x / system.waveform.amplitude
    rounded = Projection(system.alphabet)(x.detach())
    change = (torch.view_as_real(rounded) ** 2 - torch.view_as_real(x) ** 2).abs()
    by_vector = change.sum((-2, -1))
    return by_vector.transpose(0, 2).flatten(1).mean(1)
