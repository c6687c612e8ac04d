"""The error rates after decoding, which every evaluation with a code measures."""

import numpy as np

from ide2net.simulation.chain import Outcome
from ide2net.simulation.coding import coded_vectors, decode
from ide2net.simulation.metrics.base import Description, Metric
from ide2net.simulation.metrics.words import words_of
from ide2net.simulation.statistics import Tally


class BlockErrors(Metric):
    """The shares of wrong words and of wrong message bits."""

    def measure(self, outcome: Outcome) -> dict[str, np.ndarray]:
        block = outcome.block
        places = coded_vectors(block.system, block.s.shape[1])
        rates = [
            decode(block.system, words_of(outcome, snr, places, beta), block.messages)
            for snr, beta in enumerate(outcome.beta)
        ]
        return {"words": np.array(rates)}

    def columns(self, tally: Tally, point: Description, precision: float) -> dict[str, object]:
        estimate = tally.word_estimate()
        assert estimate is not None
        coded_ber = tally.extra_means()["words"][1]
        return {
            "bler": estimate.ber,
            "bler_low": estimate.low,
            "bler_high": estimate.high,
            "bler_status": estimate.status(precision),
            "coded_ber": coded_ber if estimate.errors_seen else estimate.ber,
        }
