"""How the leakage into the adjacent channels enters a training."""

import torch
from torch import Tensor

from ide2net.precoders.core.base import Precoder
from ide2net.simulation.emission import Emission
from ide2net.simulation.streams import stream_of
from ide2net.simulation.system import System
from ide2net.training.recipe import Recipe

_SAMPLED_SIGNALS = 32
# Below its target, 1 dB of ACLR is worth 4 dB of BER. That is more than it usually costs.
_EXPONENT = 4


def aclr_to_reach(recipe: Recipe, network: Precoder, system: System) -> float | None:
    """Return the ACLR in dB that the training aims for, or None if it ignores the spectrum."""
    if recipe.aclr_db is None and network.shapes_spectrum:
        assert system.waveform.carrier
        return system.waveform.carrier.limit.aclr_db
    return recipe.aclr_db


def leakage_of(x: Tensor, system: System, quantised: bool) -> Tensor:
    """Return 1/ACLR of the stream for each of P candidates, [P].

    A stream takes far longer to measure than a symbol on the training grid takes to precode. So
    each candidate is measured on its symbols by themselves. What the seams add to that is measured
    on a sample from all candidates' antennas.

    Args:
        x: the DACs' samples, [C, V, P, F, N].
        system: its front end has a filter.
        quantised: whether x is on the alphabet.
    """
    C, V, P, F, N = x.shape
    by_candidate = x.permute(0, 2, 1, 4, 3).reshape(C * P, V * N, F)
    of_symbols = Emission(by_candidate, system).leakage().reshape(C, P, -1).mean(0)

    places = torch.arange(min(_SAMPLED_SIGNALS, P * N))
    candidates = places % P
    antennas = places * N // len(places)
    sample = x.detach().transpose(2, 3)[..., candidates, antennas]  # [C, V, F, signals]
    symbols = sample.mT.flatten(1, 2)
    # They are joined to each other, since a symbol that follows itself has no true seam.
    with_seams = Emission(stream_of(symbols[..., None], system, quantised), system).leakage()
    without_seams = Emission(symbols, system).leakage()
    leakage = of_symbols + (with_seams - without_seams).mean(0).clamp(min=0)

    # The two sides of the carrier leak alike, and their mean is less noisy than the larger one.
    return (leakage + leakage.flip(-1)).amax(-1) / 2


def penalty(leakage: Tensor, aclr_db: float) -> Tensor:
    """Return the factor on an error rate or an MSE, which is 1 once the ACLR is reached."""
    excess = leakage * 10 ** (aclr_db / 10)
    return torch.clamp(excess.double(), min=1).pow(_EXPONENT).clamp(max=1e30).float()
