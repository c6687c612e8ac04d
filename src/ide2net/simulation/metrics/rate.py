"""The rate that a good code could reach on the users' own soft values."""

import math

import numpy as np
import torch

from ide2net.formats.results import with_ends
from ide2net.link.constellations import constellation
from ide2net.link.receivers.base import TINY
from ide2net.simulation.chain import Outcome
from ide2net.simulation.coding import demapped, in_words, word_places
from ide2net.simulation.demapping import bit_places
from ide2net.simulation.metrics.base import Description, Metric
from ide2net.simulation.metrics.words import words_of
from ide2net.simulation.settings import SHORTEST_WORD, USUAL_WORD
from ide2net.simulation.statistics import Interval, Tally, mean_with_interval, surely_apart

_WORST_SHARE = 0.05  # of the users
# The shares of a symbol's bits at which users are counted. Like rates, they crowd near 1.
_LEVELS = 1 - np.linspace(1, 0, 1001) ** 2
_LEVELS_OF_REVISION_1 = np.linspace(0, 1, 161)


class Rate(Metric):
    """The generalised mutual information of the bits, in bits a symbol and user.

    With m bits a symbol and their soft values L, it is m − Σ mean(log₂(1 + exp(∓L))), where the
    sign is that of a right decision. A user whose soft values mislead it has the rate 0.

    `rate_net` leaves out the time of the pilots in both directions. `rate_worst` is the rate that
    5% of the users stay below, where a user is one of the K on one channel.
    """

    name = "rate"
    revision = 2
    needs_words = True
    is_paired = True

    def measure(self, outcome: Outcome) -> dict[str, np.ndarray]:
        system = outcome.block.system
        receiver = system.receiver
        data_share = system.csi.data_share(system.K) * receiver.data_vectors / receiver.coherence
        snrs = range(len(outcome.reception.noise_vars))
        by_user = np.array([_rate_of_users(outcome, snr) for snr in snrs])  # [SNRs, C, K]
        rate = by_user.mean(-1)[:, None]
        levels = system.constellation.bits * _LEVELS
        share_below = np.array([_share_below(levels, rates) for rates in by_user])
        return {self._in_tally: rate, "net rate": data_share * rate, "rate steps": share_below}

    def sums(self, values: np.ndarray) -> np.ndarray:
        if len(values) == 1:
            return super().sums(values)
        # Most steps from one level to the next are 0, which keeps the stored sums short.
        by_level = np.stack([values, values**2]).sum(-1)
        return np.diff(by_level, prepend=0).ravel()

    def columns(self, tally: Tally, point: Description, precision: float) -> dict[str, object]:
        means = tally.extra_means()
        net = net_rate(tally)
        assert net
        if "rates" in means:  # from the shards of an earlier release
            levels = _LEVELS_OF_REVISION_1
            by_level = np.reshape(means["rates"], (2, -1))
        else:
            levels = _LEVELS
            by_level = np.reshape(means["rate steps"], (2, -1)).cumsum(1)
        bits = constellation(point["modulation"]).bits
        worst = _worst_rate(tally.channels, point["K"], bits * levels, *by_level)
        columns = super().columns(tally, point, precision)
        return columns | with_ends("rate_net", net) | with_ends("rate_worst", worst)


def net_rate(tally: Tally) -> Interval | None:
    """Return a point's `rate_net`, or None if its rate has not been measured."""
    means = tally.extra_means().get("net rate")
    return mean_with_interval(tally.channels, means) if means else None


def _share_below(levels: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Return the share of each channel's users at or below each level, [levels, C]."""
    return (rates <= levels[:, None, None]).mean(-1)


def _rate_of_users(outcome: Outcome, snr: int) -> np.ndarray:
    """Return each user's rate on each channel, [C, K], at the SNR of this number."""
    block = outcome.block
    symbols = block.system.constellation
    places, beta = _long_words(outcome, snr)
    labels = torch.from_numpy(in_words(block.labels, places))
    shifts = torch.from_numpy(bit_places(symbols).copy())
    losses = []
    for some, logits in demapped(words_of(outcome, snr, places, beta), symbols):
        bits = ((labels[some, :, None] >> shifts) & 1).flatten(1)
        in_nats = torch.nn.functional.softplus(logits * (1 - 2 * bits))
        losses.append(in_nats.mean(1, dtype=torch.float64) / math.log(2))
    by_word = symbols.bits * (1 - torch.cat(losses).numpy())
    return by_word.reshape(len(block.s), -1, block.system.K).mean(1).clip(min=0)


def _long_words(outcome: Outcome, snr: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the places of words from which a user can tell its gain and distortion, and its β.

    A word is one OFDM symbol if that is long enough. A code's own words may well be too short.
    """
    system = outcome.block.system
    receiver = system.receiver
    C, vectors, _ = outcome.block.s.shape
    beta = outcome.beta[snr]
    is_ofdm = system.waveform.vectors_in_symbol > 1
    if is_ofdm and receiver.data_vectors >= SHORTEST_WORD:
        return word_places(system, vectors, receiver.data_vectors), beta

    if is_ofdm and receiver.keeps_gain:
        # A β from one short symbol is noisy, and the word's one gain could not put that right.
        by_channel = beta.reshape(C, vectors, -1)
        steady = 1 / np.mean(1 / by_channel, axis=1, keepdims=True)
        beta = np.repeat(steady, len(beta) // C, axis=0)
    data = vectors // receiver.coherence * receiver.data_vectors
    words = max(1, data // USUAL_WORD)
    return word_places(system, vectors, data // words), beta


def _worst_rate(
    channels: int, K: int, levels: np.ndarray, share: np.ndarray, mean_square: np.ndarray
) -> Interval:
    """Return the rate that the worst users stay below.

    Its interval leaves out the levels below which surely fewer users lie, or surely more. With too
    few users to be sure of the first, it starts at 0.

    Args:
        channels, K: how many channels there were, and users on each.
        levels: rising rates, from 0 to the most.
        share, mean_square: the mean and mean square of a channel's share at or below each level.
    """
    share = share.clip(0, 1)
    after = int(np.argmax(share >= _WORST_SHARE))
    around = slice(max(after - 1, 0), after + 1)
    rate = float(np.interp(_WORST_SHARE, share[around], levels[around]))
    if channels < 2:
        return Interval(rate, -math.inf, math.inf)
    users = _independent_users(channels, K, share, mean_square)
    has_fewer, has_more = surely_apart(share, _WORST_SHARE, users)
    low = levels[has_fewer].max(initial=0)
    high = levels[has_more].min(initial=levels[-1])
    return Interval(rate, float(low), float(high))


def _independent_users(channels: int, K: int, share: np.ndarray, mean_square: np.ndarray) -> float:
    """Return how many independent users would tell as much as these, who share their channels.

    This is the effective sample size of survey statistics. Few users lie below the worst ones'
    rate, so it is taken over the levels up to the median.
    """
    is_low = (share > 0) & (share <= 0.5)
    if not is_low.any():  # the users are all alike, and show no effect of their channel
        return channels * K
    across_channels = (mean_square - share**2)[is_low].sum() * channels / (channels - 1)
    of_one_user = (share * (1 - share))[is_low].sum()
    on_channel = np.clip(of_one_user / max(across_channels, TINY), 1, K)
    return channels * on_channel
