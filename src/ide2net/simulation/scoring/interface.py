"""`ide2net.score`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from torch import Tensor

from ide2net.choices.options import Grid, Seed, Spec, as_list, checked, snr_grid
from ide2net.errors import InputError
from ide2net.link.waveforms import waveform_of
from ide2net.precoders.core.modes import device_of
from ide2net.simulation.interface import precoders_of
from ide2net.simulation.metrics.base import need_words
from ide2net.simulation.scoring.evaluation import Scoring, replayed_entries
from ide2net.simulation.scoring.layout import Layout
from ide2net.simulation.scoring.own_problems import GivenChannels, own_problems
from ide2net.simulation.settings import Comparison, sampling_of
from ide2net.simulation.system import System

# The arguments of `simulate` that have no place here, with the reasons.
_NOT_TAKEN = {
    **dict.fromkeys(["N", "K", "channel", "max_channels"], "H decides it"),
    "vectors_per_channel": "s decides it",
    **dict.fromkeys(["epsilon", "csi"], "x was computed from the true H"),
    **dict.fromkeys(["code", "target_bler"], "s holds no words of our code"),
}


def score(
    precoders: Mapping[str, Any],
    s: object,
    H: object,
    snr_db: Grid = 14.0,
    *,
    modulation: str = "16qam",
    alphabet: object = "1bit",
    quantised: bool = True,
    receiver: Spec | None = None,
    waveform: Spec = "narrowband",
    frontend: Spec = "none",
    metrics: Spec | Sequence[Spec] = (),
    reference: str | Sequence[str] | None = None,
    target_ber: float | None = None,
    seed: int = 0,
    progress: bool = True,
    device: object = "cpu",
    kernels: bool = True,
    **sampling: object,
) -> pd.DataFrame:
    """Measure the bit error rate (BER) of an x that you computed, beside that of other precoders.

    The users receive y = Hx + n, where ‖x‖² ≤ 1 and n has the variance 10^(−snr_db/10). There are
    C channels with V symbol vectors on each, and an axis of length 1 may be left out. An x that is
    off the alphabet, too strong, transposed or conjugated is refused.

    Args:
        precoders: a mapping from a label of your choice to each x, as a NumPy or torch array
            [C, V, N], or [C, V, F, N] for the F time samples of OFDM symbols. With an x for each
            SNR, those are a further, first axis. Any other value is a precoder as for `simulate`,
            which then runs on the same s and H.
        s: the symbols, [C, V, K], or [C, V, S, K] on the S subcarriers of OFDM. They must be points
            of the constellation, which has a mean energy of 1.
        H: the channels, [C, K, N], or [C, S, K, N] with OFDM. They are never rescaled.
        snr_db: the SNRs in dB, as for `simulate`, in the order in which x has them.
        modulation, alphabet, receiver, waveform, frontend: the link, as for `simulate`.
        quantised: whether each x must be on the alphabet. If False, it may take any values, and
            the power limit applies to the mean.
        metrics, reference, target_ber: what else to measure and compare, as for `simulate`.
        seed: the seed of the noise, where errors are counted.
        progress: whether to show a progress bar.
        device, kernels: where and how the other precoders run, as for `simulate`.
        sampling: `precision`, `min_channels`, `stop_early` and `noise`, as for `simulate`.

    Returns:
        The table that `simulate` returns, with a row for each precoder and SNR.

    Example:
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> H = rng.normal(size=(500, 4, 32, 2)) @ [1, 1j] / 2**0.5
        >>> s = rng.choice([-1, 1], size=(500, 1, 4, 2)) @ [1, 1j] / 2**0.5
        >>> r = s @ H.conj()
        >>> x = (np.sign(r.real) + 1j * np.sign(r.imag)) / (2 * 32) ** 0.5
        >>> rows = ide2net.score({"mine": x}, s, H, 6, modulation="qpsk", reference="mrt")
        >>> rows[["precoder", "ratio"]].round(3)
          precoder  ratio
        0     mine    1.0
        1      mrt    1.0
    """
    if refused := [key for key in sampling if key in _NOT_TAKEN]:
        raise InputError(f"score takes no {refused[0]}, as {_NOT_TAKEN[refused[0]]}: drop it.")
    labelled = precoders.items() if isinstance(precoders, Mapping) else ()
    others = {str(label): given for label, given in labelled if not _is_array(given)}
    arrays = {str(label): _numbers(str(label), x) for label, x in labelled if _is_array(x)}
    if not arrays:
        raise InputError("Give your x in a mapping from labels, such as {'mine': x}.")

    layout = Layout(waveform_of(waveform))
    channel = GivenChannels(layout.read_H(_numbers("H", H)))
    N, K = channel.size()
    system = System(N, K, modulation, alphabet, channel, receiver, waveform, frontend=frontend)
    problems = own_problems(system, layout.read_s(_numbers("s", s), channel.H))

    quantised = checked("quantised", quantised, bool)
    entries = replayed_entries(arrays, _in_order(snr_db), problems, system, layout, quantised)
    for label, given in others.items():
        entries += [(label, precoder) for precoder in precoders_of(given, system)]
    scoring = Scoring(
        problems,
        entries,
        system,
        snr_grid(snr_db),
        epsilon=[0.0],
        seed=checked("seed", seed, Seed),
        sampling=sampling_of(sampling, system, need_words(as_list(metrics))),
        comparison=Comparison(reference=reference, target_ber=target_ber),
        metrics=as_list(metrics),
    )
    scoring.run_on(device_of(device), checked("kernels", kernels, bool))
    scoring.run(progress)
    return scoring.results()


def _is_array(given: object) -> bool:
    return not isinstance(given, str | Mapping) and not callable(given)


def _numbers(name: str, given: object) -> np.ndarray:
    """Return a NumPy or torch array, or nested lists, as a NumPy array of numbers."""
    problem = f"{name} is no array of numbers: give a NumPy or torch array."
    try:
        array = given.numpy(force=True) if isinstance(given, Tensor) else np.asarray(given)
    except ValueError as error:  # for lists of unequal lengths
        raise InputError(problem) from error
    if array.dtype.kind not in "iufc":
        raise InputError(problem)
    return array


def _in_order(snr_db: Grid) -> list[float]:
    """Return the SNRs in the order in which they were given, which `snr_grid` would sort."""
    ordered = []
    for entry in as_list(snr_db):
        values = snr_grid(entry)
        is_falling_range = isinstance(entry, str) and float(entry.split(":")[0]) > values[0]
        ordered += values[::-1] if is_falling_range else values
    return ordered
