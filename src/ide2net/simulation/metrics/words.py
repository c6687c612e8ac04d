"""What the users hold when they begin to decode, for the metrics that use soft values."""

import numpy as np

from ide2net.link.receivers.base import least_squares_gain
from ide2net.simulation.chain import Outcome
from ide2net.simulation.coding import Words, in_words


def words_of(outcome: Outcome, snr: int, places: np.ndarray, beta: np.ndarray) -> Words:
    """Return what the users decode from.

    Args:
        outcome: what they have received.
        snr: the number of the SNR.
        places: those of each word among a channel's vectors, [words, symbols].
        beta: what they scale by at this SNR, [coherence blocks, vectors or 1, K or 1].
    """
    block = outcome.block
    reception = outcome.reception
    beta = block.system.receiver.decoding_beta(reception, snr, beta)

    def by_word(values: np.ndarray) -> np.ndarray:
        by_channel = np.broadcast_to(values, reception.s.shape).reshape(block.s.shape)
        return in_words(by_channel, places)

    gain = None
    if block.system.receiver.has_oracle_gain:
        noiseless = beta * reception.z
        gain = by_word(reception.shared_gain(noiseless))
        # Within a word, each user's own gain differs a little from the one that all share.
        gain = gain * least_squares_gain(gain * by_word(reception.s), by_word(noiseless))
    received = by_word(beta * reception.y[snr])
    noise = by_word(beta**2 * reception.noise_vars[snr])
    return Words(received, noise, gain)
