"""Intervals stay honest where few channels, or few users among the worst, are all there is."""

import itertools

import numpy as np
import pytest
from scipy.stats import beta, t
from tests.helpers import DATA

import ide2net
from ide2net.simulation.comparison import pair_sums, paired_ratio
from ide2net.simulation.metrics import rate
from ide2net.simulation.shards import merge_shards
from ide2net.simulation.statistics import Tally, block_sums

QUIET = {"progress": False, "stop_early": False}


def tally_of(rates):
    sums = block_sums(np.tile(rates, (4, 1)))
    return Tally.of(len(rates), sums, words=sums)


@pytest.mark.parametrize("channels", [2, 3, 8, 31])
def test_channels_that_tie_allow_for_others_of_any_rate(channels):
    unlike = beta.ppf(0.95, 1, channels)  # Clopper and Pearson's bound, after none in so many
    tally = tally_of(np.full(channels, 0.125))
    for estimate in (tally.estimate(), tally.word_estimate()):
        assert estimate.low == pytest.approx(0.125 * (1 - unlike))
        assert estimate.high == pytest.approx(0.125 * (1 - unlike) + unlike)
        assert estimate.status(0.05) == "imprecise"


def test_two_channels_never_count_as_precise_and_always_have_a_width():
    link = {"N": 4, "K": 2, "max_channels": 2, "vectors_per_channel": 2, "noise": "counted"}
    for seed in range(12):
        row = ide2net.simulate({"p": "mrt"}, 0, seed=seed, **link, **QUIET).iloc[0]
        assert row.status != "ok" and row.ber_high > 1.5 * row.ber_low
    assert tally_of(np.array([300, 301]) / 4096).estimate().status(0.05) == "imprecise"


def test_many_channels_keep_students_interval():
    rates = np.tile([0.25, 0.5, 0.75], 20)
    reach = t.ppf(0.975, 59) * rates.std(ddof=1) / 60**0.5 / 0.5
    estimate = tally_of(rates).estimate()
    assert (estimate.low, estimate.high) == pytest.approx(0.5 * np.exp([-reach, reach]))
    # The closed form finds the very same BER on channels that are alike. Words are always counted.
    alike = tally_of(np.full(32, 0.5))
    assert alike.estimate()[:3] == (0.5, 0.5, 0.5) and alike.estimate().status(0.05) == "ok"
    assert alike.word_estimate().status(0.05) == "imprecise"


def test_counts_that_are_in_proportion_by_chance_bound_no_ratio():
    a = np.array([1, 2]) / 64
    assert paired_ratio(2, np.array(pair_sums(a, 2 * a)) / 2) == (0.5, 0, np.inf)
    assert paired_ratio(2, np.array(pair_sums(a, a)) / 2) == (1, 1, 1)  # a reference's own row


@pytest.mark.slow
@pytest.mark.parametrize(("K", "correlation"), [(2, 0), (8, 0.2), (16, 0.9)])
def test_the_worst_users_rate_is_covered(K, correlation, monkeypatch):
    """The users' rates are replaced by Gaussian ones, whose quantile is known."""
    seeds = itertools.count()

    def gaussian_rates(outcome, snr):
        rng = np.random.default_rng(next(seeds))
        shared, own = rng.standard_normal((2, len(outcome.block.s), K))
        return 2.5 + 0.3 * (correlation**0.5 * shared[:, :1] + (1 - correlation) ** 0.5 * own)

    monkeypatch.setattr(rate, "_rate_of_users", gaussian_rates)
    link = {"N": 2, "K": K, "metrics": "rate", "max_channels": 32, "vectors_per_channel": 1}
    repeats = ide2net.simulate({"p": "mrt_inf"}, "1:200", **link, **QUIET)  # one at each SNR
    truth = 2.5 - 1.6449 * 0.3
    assert np.mean(repeats.rate_worst_low > truth) < 0.05
    assert np.mean(repeats.rate_worst_high < truth) < 0.05
    assert np.median(repeats.rate_worst_high) < truth + 0.3


def test_without_noise_the_worst_users_have_every_bit():
    link = {"N": 8, "K": 4, "modulation": "256qam", "metrics": "rate", "max_channels": 32}
    row = ide2net.simulate({"p": "zf_inf"}, 100, vectors_per_channel=1, **link, **QUIET).iloc[0]
    assert 7.9999 < row.rate_worst_low < row.rate_worst < row.rate_worst_high == 8


def test_shards_that_counted_users_at_coarser_levels_still_merge():
    stored = DATA / "format_3/rate"
    merged = merge_shards([stored / "shard0.json", stored / "shard1.json"]).iloc[0]
    wanted = ide2net.read_results(stored).iloc[0]
    assert (merged.rate, merged.rate_worst) == pytest.approx((wanted.rate, wanted.rate_worst))
    assert merged.rate_worst_low <= wanted.rate_worst_low < merged.rate_worst_high
