"""The genie that gives users the factor of least BER, which is fair to every precoder's aim."""

from typing import TYPE_CHECKING

import numpy as np

from ide2net.kernels.error_rates import expected_errors
from ide2net.link.constellations import Constellation
from ide2net.link.receivers.base import TINY, Noiseless, Receiver, Reception, inner

if TYPE_CHECKING:
    from torch import Tensor

# The scan goes from a quarter to four times a first guess. Its steps are finest near the guess,
# where the narrow minima of a dense constellation lie.
_SCAN = 4 ** (np.sinh(np.linspace(-3, 3, 65)) / np.sinh(3))
# The best of the scan is then moved up or down by each of these factors, from 7% to 0.01%.
_NUDGES = 1.07 ** (0.5 ** np.arange(10))


class Best(Receiver):
    """Users scale by the factor of least expected BER, which no real user knows.

    Like β*, it is common to the users of a vector, or of an OFDM symbol. It follows from their
    symbols, from σ² and from what they truly receive without noise.
    """

    name = "best"
    has_oracle_gain = True

    def beta(self, reception: Reception) -> np.ndarray:
        K = reception.s.shape[-1]
        vectors = reception.vectors_in_symbol
        s = reception.s.reshape(-1, vectors, K)
        z = reception.z.reshape(-1, vectors, K)
        starts = _genies_beta(reception)
        at_each_snr = [
            least_ber_factor(s, z, noise_var, reception.constellation, start.ravel())
            for noise_var, start in zip(reception.noise_vars, starts, strict=True)
        ]
        return np.reshape(at_each_snr, starts.shape)

    def decoding_beta(self, reception: Reception, snr: int, beta: np.ndarray) -> np.ndarray:
        # A decoder is told the gain, so no factor helps it. But it takes the distortion as even
        # within a word, which it is far less behind these factors than behind β*.
        return _genies_beta(reception)[snr].astype(beta.dtype)

    def training_beta(self, signals: Noiseless) -> "Tensor":
        genies_beta = signals.best_beta()  # [C, symbols, P, 1]
        by_symbol = (-1, signals.vectors_in_symbol, signals.z.shape[-1])
        # With the candidates in front, the vectors of each symbol lie in a row.
        s, z, start = (
            values.movedim(2, 0).numpy(force=True)
            for values in (signals.s.expand_as(signals.z), signals.z, genies_beta)
        )
        factor = least_ber_factor(
            s.reshape(by_symbol),
            z.reshape(by_symbol),
            signals.noise_var,
            signals.constellation,
            start.ravel(),
        ).reshape(start.shape)
        # The BER is flat in β at its minimum, so its gradient needs none from the search.
        ratio = np.divide(factor, start, out=np.ones_like(start), where=start != 0)
        return genies_beta * genies_beta.new_tensor(ratio).movedim(0, 2)


def _genies_beta(reception: Reception) -> np.ndarray:
    """Return what `genie` scales by, [SNRs, blocks, vectors or OFDM symbols, 1]."""
    beta = reception.best_beta()
    if reception.own_beta is not None:  # which is repeated for each vector of a symbol
        beta = beta[:, :: reception.vectors_in_symbol]
    return np.broadcast_to(beta, (len(reception.noise_vars), *beta.shape[-3:]))


def least_ber_factor(
    s: np.ndarray, z: np.ndarray, noise_var: float, constellation: Constellation, start: np.ndarray
) -> np.ndarray:
    """Return the factor [M] that gives the fewest expected bit errors in each of M groups.

    The BER can have several minima, so the search scans before it narrows down.

    Args:
        s: the symbols, [M, vectors that share a factor, K].
        z: what the users receive without noise, in the same shape.
        noise_var: σ².
        constellation: the one that s is from.
        start: the factors to beat, [M]. Each keeps its sign, and stays unless another is better.
    """
    if constellation.phases:  # PSK is decided by the angle alone
        return start
    M, vectors, K = s.shape
    s = s.reshape(-1, K)
    z = z.reshape(-1, K)

    def errors_at(factor: np.ndarray) -> np.ndarray:
        for_each_vector = np.repeat(factor, vectors)[:, None, None]
        errors = expected_errors(
            s, z, for_each_vector, np.array([noise_var]), constellation.regions
        )
        return errors[:, 0, 0].reshape(M, vectors).sum(1, dtype=np.float64)

    best = start.copy()
    fewest = errors_at(best)

    def keep_if_better(factor: np.ndarray) -> None:
        errors = errors_at(factor)
        np.copyto(best, factor, where=errors < fewest)
        np.minimum(fewest, errors, out=fewest)

    # The guess gives y the energy of s. Unlike β*, it does not shrink the symbols at low SNR.
    sent_energy = inner(s, s).reshape(M, vectors).sum(1)
    received_energy = (inner(z, z) + K * noise_var).reshape(M, vectors).sum(1)
    guess = np.copysign(np.sqrt(sent_energy / np.maximum(received_energy, TINY)), start)
    for ratio in _SCAN:
        keep_if_better(guess * ratio)
    for ratio in _NUDGES:
        keep_if_better(best * ratio)
        keep_if_better(best / ratio)
    return best
