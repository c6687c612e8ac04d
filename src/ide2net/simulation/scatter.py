"""A sample of what the users receive in an evaluation, for its constellation plot."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ide2net.precoders.core.modes import in_mode, on_device
from ide2net.simulation.blocks import Blocks
from ide2net.simulation.chain import Outcome, estimate_channel, run_chain
from ide2net.simulation.draws import Block, block_size
from ide2net.simulation.evaluation import Evaluation
from ide2net.simulation.one_pool import one_pool
from ide2net.simulation.system import noise_variance

SYMBOLS = 4096  # the most that the sample holds for each precoder
_SIGNALS = ("sent", "noiseless", "received")


class Scatter(NamedTuple):
    """One precoder's data symbols at one point, beside what the users decide on."""

    precoder: str  # its label
    layers: int | None
    snr_db: float
    epsilon: float
    sent: np.ndarray  # s
    noiseless: np.ndarray  # β·Hx
    received: np.ndarray  # β·y

    def table(self) -> pd.DataFrame:
        """Return a row for each symbol, with the real and imaginary parts in columns."""
        columns = self._asdict()
        for name in _SIGNALS:
            values = columns.pop(name).astype(np.complex64)
            columns[f"{name}_re"] = values.real
            columns[f"{name}_im"] = values.imag
        return pd.DataFrame(columns).astype({"layers": "Int64"})


def scatters_of(evaluation: Evaluation) -> list[Scatter]:
    """Walk the chain again on an evaluation's first channels, at its highest SNR and lowest ε.

    The draws follow from the seed alone. So the sample is the same in a resumed run and in every
    shard, and the evaluation's sums stay as they are.
    """
    snr_db = max(point.snr_db for point in evaluation.tallies)
    epsilon = min(point.epsilon for point in evaluation.tallies)
    noise_vars = np.array([noise_variance(snr_db)])
    precoders = [precoder for _, precoder in evaluation.entries]

    pieces: list[list[np.ndarray]] = [[] for _ in precoders]
    placed = on_device(precoders, evaluation.device, evaluation.kernels)
    with one_pool(), placed, in_mode(precoders, training=False):
        for block in _first_blocks(evaluation):
            state = estimate_channel(block, epsilon)
            for precoder, of_precoder in zip(precoders, pieces, strict=True):
                outcome = run_chain(precoder, block, state, noise_vars, is_counted=True)
                of_precoder.append(_data_signals(outcome))

    scatters = []
    for (label, precoder), of_precoder in zip(evaluation.entries, pieces, strict=True):
        signals = _thinned(np.hstack(of_precoder))
        scatters.append(Scatter(label, precoder.layers, snr_db, epsilon, *signals))
    return scatters


def _first_blocks(evaluation: Evaluation) -> Iterator[Block]:
    """Yield the evaluation's own draws in their order, until they hold enough symbols."""
    system = evaluation.system
    vectors = evaluation.descriptions()[0]["vectors_per_channel"]
    budget = evaluation.sampling.budget(system)
    layout = Blocks(budget, block_size(system, vectors), system.channel.drop_sizes())
    symbols = 0
    for batch in layout.all_batches():
        block = evaluation.draw(batch)
        yield block
        symbols += block.s.size
        if symbols >= SYMBOLS:
            return


def _data_signals(outcome: Outcome) -> np.ndarray:
    """Return s, β·Hx and β·y at the outcome's only SNR and without pilots, as [3, symbols]."""
    reception = outcome.reception
    (beta,) = outcome.beta
    (y,) = reception.y
    signals = np.stack([reception.s, beta * reception.z, beta * y])
    pilots = outcome.block.system.receiver.overhead
    return signals[:, :, pilots:].reshape(len(signals), -1)


def _thinned(signals: np.ndarray) -> np.ndarray:
    """Keep at most SYMBOLS columns. An even stride could meet the same few users every time."""
    shuffled = np.random.default_rng(0).permutation(signals.shape[1])
    return signals[:, np.sort(shuffled[:SYMBOLS])]
