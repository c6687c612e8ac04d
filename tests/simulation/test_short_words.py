"""The rate does not depend on how few symbols an OFDM symbol, a word or a channel has."""

import numpy as np
import pytest
from tests.simulation.test_rate import integrated_rate, simulate

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning")]


def ofdm(subcarriers):
    return {"name": "ofdm", "fft_size": 4 * subcarriers // 3, "subcarriers": subcarriers}


@pytest.mark.parametrize("receiver", ["genie", "pilot", "blind", "decision"])
def test_twelve_subcarriers_have_the_rate_of_a_gaussian_channel(receiver, tmp_path):
    """One antenna with one tap of size 1 is that channel."""
    np.save(tmp_path / "h.npy", np.exp(1j * np.arange(16.0)).reshape(16, 1, 1, 1))
    channel = {"name": "file", "path": tmp_path / "h.npy", "test_fraction": 1}
    channel["axes"] = "sample,tap,user,antenna"
    link = {"modulation": "64qam", "waveform": ofdm(12), "channel": channel, "receiver": receiver}
    row = simulate(snr_db=16, vectors_per_channel=1200, **link).iloc[0]
    assert row.rate == pytest.approx(integrated_rate("64qam", 10**-1.6), abs=0.08)


def test_distortion_costs_as_much_on_few_subcarriers_as_on_many():
    link = {"N": 32, "K": 8, "modulation": "256qam", "channel": {"name": "taps", "taps": 8}}
    few, many = (
        simulate("zf", 30, waveform=ofdm(S), max_channels=8, **link).iloc[0] for S in (12, 300)
    )
    assert few.ber == pytest.approx(many.ber, rel=0.05)
    assert few.rate == pytest.approx(many.rate, abs=0.1)


@pytest.mark.parametrize(
    "short",
    [
        {"vectors_per_channel": 1},
        pytest.param({"code": {"name": "ldpc", "length": 16}}, marks=pytest.mark.sionna),
    ],
    ids=["one_vector", "short_code"],
)
def test_a_short_setting_leaves_the_rate_alone(short):
    link = {"N": 32, "K": 8, "modulation": "256qam", "receiver": "zf", "max_channels": 8}
    wanted = simulate("zf", 30, vectors_per_channel=1024, **link).rate[0]
    assert simulate("zf", 30, **link, **short).rate[0] == pytest.approx(wanted, abs=0.07)
