"""`ide2net.simulate`."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ide2net.errors import InputError, check_options
from ide2net.precoders.base import Precoder
from ide2net.precoders.custom import Custom
from ide2net.precoders.registry import precoder
from ide2net.simulation.evaluation import Evaluation
from ide2net.simulation.settings import Sampling
from ide2net.simulation.system import System, checked_seed, epsilon_grid, snr_grid


def simulate(
    precoders: Mapping[str, Any],
    snr_db: float | Sequence[float] = 14.0,
    epsilon: float | Sequence[float] = 0.0,
    *,
    N: int | None = None,
    K: int | None = None,
    modulation: str = "16qam",
    alphabet: Any = None,
    channel: str | Mapping[str, Any] = "rayleigh",
    receiver: str | Mapping[str, Any] = "genie",
    seed: int = 0,
    progress: bool = True,
    **sampling: Any,
) -> pd.DataFrame:
    """Error rates of several precoders on the same draws, as rows like those of ber.csv.

    `precoders` maps a label to a Precoder, a precoder's name, a torch module, or a function
    `(s, H, noise_var) -> x`. The alphabet defaults to that of the given Precoders, else 1 bit.
    `sampling` takes precision, min_channels, max_channels, stop_early, noise, vectors_per_channel.
    """
    if not isinstance(precoders, Mapping) or not precoders:
        raise InputError("Give the precoders as a mapping from labels, such as {'mine': function}.")
    check_options("simulate", Sampling, sampling)
    if alphabet is None:
        built = (p.alphabet for p in precoders.values() if isinstance(p, Precoder) and p.quantised)
        alphabet = next(built, "1bit")
    system = System(N, K, modulation, alphabet, channel, receiver)
    entries = [(str(label), as_precoder(given, system)) for label, given in precoders.items()]
    grids = snr_grid(snr_db), epsilon_grid(epsilon)
    evaluation = Evaluation(entries, system, *grids, checked_seed(seed), Sampling(**sampling))
    evaluation.run(progress)
    return evaluation.results()


def as_precoder(given: Any, system: System) -> Precoder:
    if isinstance(given, Precoder):
        return given
    build = precoder if isinstance(given, str) else Custom
    return build(given, alphabet=system.alphabet.spec())
