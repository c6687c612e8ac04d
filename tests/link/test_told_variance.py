"""The variance that a base station is told, where its ADCs' input is far from Gaussian."""

import numpy as np
import pytest
from tests.link.test_csi import estimated, pilots, power

OFDM = {"name": "ofdm", "fft_size": 64, "subcarriers": 38}


@pytest.mark.parametrize(
    "link",
    [
        {"waveform": OFDM, "channel": {"name": "taps", "taps": 1}},
        {"waveform": OFDM, "channel": {"name": "taps", "taps": 4}},
        {"channel": "rician"},
    ],
    ids=["one_tap", "four_taps", "rician"],
)
@pytest.mark.parametrize("ageing", [{}, {"speed_kmh": 5}], ids=["fresh", "aged"])
def test_it_is_the_true_one_with_few_users(link, ageing):
    H, state = estimated(pilots(3, 32, **ageing), K=2, channels=32, **link)
    error = H - state.H
    assert state.error_variance.mean() == pytest.approx(power(error), rel=0.05)
    assert abs(np.mean(error * state.H.conj()).real) < 0.005  # no other gain would do better


def test_with_ideal_adcs_it_is_that_of_the_wiener_filter():
    _, state = estimated(pilots(None, 8, snr_db=50), K=2, waveform=OFDM)
    assert state.error_variance.mean() == pytest.approx(1 / (1 + 8e5), rel=0.02)
