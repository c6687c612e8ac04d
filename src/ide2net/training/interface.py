"""`ide2net.train`."""

from collections.abc import Mapping, Sequence
from typing import Any

from torch import nn

from ide2net.errors import import_extra
from ide2net.precoders.base import Precoder
from ide2net.simulation.interface import as_precoder
from ide2net.simulation.system import System, checked_seed
from ide2net.training.mix import scenarios
from ide2net.training.recipe import recipe


def train(
    network: nn.Module | str,
    snr_db: float | Sequence[float] = 14.0,
    epsilon: float | Sequence[float] = 0.0,
    *,
    N: int | None = None,
    K: int | None = None,
    modulation: str = "16qam",
    alphabet: Any = None,
    channel: str | Mapping[str, Any] = "rayleigh",
    receiver: str | Mapping[str, Any] = "genie",
    mix: Sequence[Mapping[str, Any]] | None = None,
    seed: int = 0,
    progress: bool = True,
    **settings: Any,
) -> Precoder:
    """Train a network in place and return it as a Precoder.

    `network` is a learned precoder or its name, or any module that maps (s, H, noise_var) to x.
    `snr_db` and `epsilon` are a value or a range [low, high]. `settings` are those of
    conf/training, such as estimator="ste" or epochs=5. Each entry of `mix`, such as
    {"channel": "uma", "K": 8}, adds a system that differs so; the systems take turns.
    """
    if alphabet is None:
        alphabet = network.alphabet if isinstance(network, Precoder) else "1bit"
    system = System(N, K, modulation, alphabet, channel, receiver)
    precoder, turns = as_precoder(network, system), scenarios(system, snr_db, epsilon, mix)
    fit = import_extra("ide2net.training.fit", "train").fit
    fit(precoder, turns, recipe(**settings), checked_seed(seed), progress=progress)
    return precoder
