"""Paired ratios and gains in dB."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import ide2net
from ide2net import InputError
from ide2net.simulation.chain import estimate_channel, run_chain
from ide2net.simulation.comparison import pair_sums, paired_ratio, snr_needed
from ide2net.simulation.draws import Block
from ide2net.simulation.metrics.error_rates import errors_by_channel
from ide2net.simulation.statistics import Tally, block_sums
from ide2net.simulation.system import System

SMALL = {"N": 16, "K": 2, "progress": False}


def ratio_of(a, b):
    return paired_ratio(len(a), np.array(pair_sums(a, b)) / len(a))


def ber_by_channel(block, name, noise_var):
    state = estimate_channel(block, 0)
    outcome = run_chain(ide2net.precoder(name), block, state, np.array([noise_var]), False)
    return errors_by_channel(outcome)[0, 0]


@pytest.fixture(scope="module")
def bers():
    """Of two precoders on 8,000 correlated channels, where a few bad ones make most errors."""
    channel = {"name": "kronecker", "antenna_correlation": 0.8}
    block = Block(System(32, 4, channel=channel), 0, "test", 0, 8000, 32)
    return np.array([ber_by_channel(block, name, 0.04) for name in ("ide2net_plus", "squid")])


@pytest.mark.parametrize("channels", [50, 500])
@pytest.mark.parametrize("order", [1, -1])
def test_the_paired_interval_covers_the_truth_and_is_the_narrower(bers, channels, order):
    pairs, covered, shares = bers[::order], [], []
    truth = pairs[0].mean() / pairs[1].mean()
    for seed in range(1000):
        a, b = pairs[:, np.random.default_rng(seed).integers(8000, size=channels)]
        found = ratio_of(a, b)
        covered.append(found.low <= truth <= found.high)
        apart = (Tally.of(channels, block_sums(np.stack([each] * 4))).estimate() for each in (a, b))
        unpaired = np.hypot(*(np.log(each.high / each.low) for each in apart))
        shares.append(np.log(found.high / found.low) / unpaired)
    assert 0.925 < np.mean(covered) < 0.975
    assert np.median(shares) < 0.6 and np.mean(np.array(shares) < 1) > 0.99


def test_the_interval_is_the_bootstraps_for_many_channels(bers):
    a, b = bers[:, :4000]
    wanted = stats.bootstrap(
        (a, b),
        lambda a, b, axis: a.mean(axis) / b.mean(axis),
        paired=True,
        n_resamples=1000,
        method="percentile",
        random_state=0,
    ).confidence_interval
    assert ratio_of(a, b)[1:] == pytest.approx(wanted, abs=0.1 * (wanted.high - wanted.low))


def test_simulate_pairs_the_same_channels_and_changes_no_other_column():
    options = SMALL | {"max_channels": 256}
    rows = ide2net.simulate({"mine": "ide2"}, 14, reference="squid", **options)
    block = Block(System(16, 2), 0, "test", 0, 256, 1)
    wanted = ratio_of(*(ber_by_channel(block, name, 10**-1.4) for name in ("ide2", "squid")))
    assert rows.loc[0, ["ratio", "ratio_low", "ratio_high"]].tolist() == pytest.approx(wanted)
    assert rows.loc[1, ["precoder", "ratio", "ratio_low", "ratio_high"]].tolist() == [
        "squid",
        1,
        1,
        1,
    ]
    plain = ide2net.simulate({"mine": "ide2", "squid": "squid"}, 14, **options)
    plain = plain.drop(columns="format_version")
    assert rows[plain.columns].equals(plain)


def test_a_reference_that_stops_early_still_serves_the_others():
    precoders, options = (
        {"a": "squid", "b": "mrt"},
        SMALL | {"min_channels": 256, "precision": 0.15},
    )
    mine, theirs = ide2net.simulate(precoders, 18, reference="b", **options).itertuples()
    assert theirs.channels < mine.channels / 4
    whole = {"max_channels": mine.channels, "stop_early": False}
    ber = ide2net.simulate(precoders, 18, **options, **whole).ber
    assert mine.ratio == pytest.approx(ber[0] / ber[1])


def test_each_depth_meets_its_like_and_a_second_reference_has_its_own_columns():
    precoders = {"a": {"name": "c2po", "T": [2, 3]}, "b": {"name": "ide2", "T": [2, 4]}, "c": "zf"}
    rows = ide2net.simulate(precoders, reference=["ide2", "c"], max_channels=64, **SMALL)
    assert rows.reference_layers.tolist() == [2, 4, 2, 4, 4]
    assert rows.ratio[0] == pytest.approx(rows.ber[0] / rows.ber[2])
    assert rows.ratio_2.tolist() == pytest.approx((rows.ber / rows.ber[4]).tolist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "min"}, "Did you mean mine"),
        ({"reference": "zf"}, "fits mine, other: give one label"),
        ({"target_ber": 0}, "out of range"),
        ({"target_bler": 0.1}, "target_bler needs a code"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        ide2net.simulate({"mine": "zf", "other": "zf"}, **options, **SMALL)


def qpsk(snr_db):
    return stats.norm.sf(10 ** (np.asarray(snr_db) / 20))


def curve(snr_db, ber, status="ok"):
    ber = np.asarray(ber)
    columns = {"snr_db": snr_db, "ber": ber, "ber_low": 0.9 * ber, "ber_high": 1.1 * ber}
    return pd.DataFrame(columns | {"status": status})


@given(st.floats(-8, -1))
def test_the_needed_snr_is_that_of_the_closed_form(exponent):
    grid = np.arange(0, 20, 2.0)
    wanted = optimize.brentq(lambda snr: np.log10(qpsk(snr)) - exponent, 0, 18)
    found = snr_needed(curve(grid, qpsk(grid)), 10**exponent)
    assert found.value == pytest.approx(wanted, abs=0.02)
    assert found.low < found.value < found.high


@pytest.mark.parametrize(
    ("ber", "status", "wanted"),
    [
        ([1e-1, 1e-2, 2e-3], "ok", np.nan),
        ([9e-4, 1e-4, 1e-5], "ok", np.nan),
        ([1e-1, 1e-2, 1e-5], ["ok", "ok", "upper_bound"], np.nan),
        ([1e-1, 1e-2, 1e-3], "ok", 4),
        ([1e-2, 1e-3, 1e-1], "ok", 2),
    ],
)
def test_nothing_is_extrapolated(ber, status, wanted):
    found = snr_needed(curve([0, 2, 4], ber, status), 1e-3).value
    assert found == pytest.approx(wanted, nan_ok=True, abs=1e-6)


def halved(s, H, noise_var):
    return ide2net.precoder("zf_inf")(s, H, noise_var).x / 2**0.5


def test_half_the_power_costs_three_decibels():
    precoders = {"weak": ide2net.Custom(halved, quantised=False)}
    link = {"modulation": "qpsk", "max_channels": 256, "target_ber": 1e-2}
    rows = ide2net.simulate(precoders, "-6:2:8", reference="zf_inf", **link, **SMALL)
    assert rows.gain_db[0] == pytest.approx(-3.01, abs=0.02)
    assert rows.gain_db.iloc[-1] == 0


def test_a_coarse_grid_gives_no_number_and_a_fine_one_holds_the_truth():
    link = SMALL | {"N": 32, "K": 4, "max_channels": 512, "reference": "squid", "target_ber": 3e-3}
    two, coarse, fine = (
        ide2net.simulate({"p": "ide2net_plus"}, grid, **link).iloc[0]
        for grid in ([8, 14], "6:3:15", "9:0.25:14")
    )
    assert np.isnan([two.gain_db, two.snr_needed_db, two.snr_needed_low]).all()
    assert coarse.gain_low < fine.gain_db < coarse.gain_high
    assert coarse.gain_db == pytest.approx(fine.gain_db, abs=0.05)


@given(st.floats(-7, -1), st.floats(0.5, 8), st.floats(0, 1), st.integers(2, 6), st.floats(0, 0.03))
def test_any_grid_gives_the_closed_forms_snr_or_none(exponent, step, offset, count, distortion):
    def ber(snr_db):
        return stats.norm.sf((10 ** (-np.asarray(snr_db) / 10) + distortion) ** -0.5)

    wanted = optimize.brentq(lambda snr: np.log10(ber(snr)) - exponent, 0, 24 + 99 * distortion)
    grid = wanted + step * (np.arange(count) - (count - 2) // 2 - offset)
    found = snr_needed(curve(grid, np.maximum(ber(grid), 1e-300)), 10**exponent).value
    assert np.isnan(found) or found == pytest.approx(wanted, abs=0.25)
    assert step > 1 or not 0.01 < offset < 0.99 or not np.isnan(found)


@pytest.mark.parametrize(
    ("listed", "labels"),
    [
        ({"mine": {"name": "ide2", "beta": "adaptive"}}, ["mine", "ide2"]),
        ({"mine": {"name": "ide2", "beta": "adaptive"}, "zf": "zf"}, ["mine", "zf", "ide2"]),
        ({"mine": {"name": "ide2", "refine": "mse"}, "zf": "zf"}, ["mine", "zf", "ide2"]),
        ({"ide2": {"name": "ide2", "T": 3}}, ["ide2", "ide2 (default)"]),
        ({"zf": "zf", "plain": "ide2"}, ["zf", "plain"]),
    ],
)
def test_a_references_name_means_that_precoder_with_its_defaults(listed, labels):
    options = SMALL | {"max_channels": 64}
    rows = ide2net.simulate(listed, reference="ide2", **options)
    assert rows.precoder.tolist() == labels
    default = ide2net.simulate({"p": "ide2"}, **options).ber[0]
    assert rows.ratio[0] == pytest.approx(rows.ber[0] / default) != 1


@pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning")
def test_a_network_of_your_own_training_is_not_its_own_reference():
    mine = ide2net.precoder("ide2net")
    rows = ide2net.simulate(
        {"mine": mine, "zf": "zf"}, reference="ide2net", max_channels=64, **SMALL
    )
    assert rows.precoder.tolist() == ["mine", "zf", "ide2net"]


@pytest.mark.sionna
def test_half_the_power_costs_a_code_three_decibels_too():
    precoders = {"weak": ide2net.Custom(halved, quantised=False)}
    link = {"modulation": "qpsk", "code": {"name": "ldpc", "length": 64}, "max_channels": 64}
    rows = ide2net.simulate(
        precoders, "-9:-1", reference="zf_inf", target_bler=0.3, **link, **SMALL
    )
    weak = rows.iloc[0]
    assert weak.coded_gain_low < weak.coded_gain_db < weak.coded_gain_high
    assert weak.coded_gain_db == pytest.approx(-3.01, abs=0.05)
    assert weak.target_bler == 0.3 and np.isnan(weak.gain_db)
    # Two users get one message bit a vector each.
    assert rows.ebn0_db.tolist() == pytest.approx((rows.snr_db - 3.01).tolist(), abs=0.01)


def test_the_last_bit_of_a_logarithm_changes_no_column(monkeypatch):
    """NumPy's logarithm on AVX-512 and on AVX2 differ by that much."""

    def table():
        grid = {"snr_db": "0:2:12", "target_ber": 0.05, "max_channels": 64}
        return ide2net.simulate({"p": "squid"}, reference="zf_inf", **grid, **SMALL)

    rows = table()
    assert rows.gain_low.notna().all()
    log = np.log
    monkeypatch.setattr(np, "log", lambda values: np.nextafter(log(values), 0))
    assert table().to_csv() == rows.to_csv()
