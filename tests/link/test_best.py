"""The receiver whose factor gives the least BER."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import ide2net
from ide2net.link.constellations import constellation
from ide2net.link.receivers.best import least_ber_factor
from ide2net.simulation.chain import estimate_channel, run_chain
from ide2net.simulation.draws import Block
from ide2net.simulation.metrics.error_rates import errors_by_channel
from ide2net.simulation.system import System

LEVELS = {"16qam": 4, "64qam": 8, "256qam": 16}
OFDM = {"waveform": {"name": "ofdm", "fft_size": 16, "subcarriers": 12}}
FILTERED = {
    "waveform": {"name": "nr", "bandwidth_mhz": 5, "fft_size": 256},
    "frontend": {"name": "butterworth", "backoff_db": 4},
}
SMALL = {"N": 16, "K": 4, "max_channels": 16, "progress": False}
NOISE_VARS = np.array([0.5, 0.05])


def bit_errors(modulation, s, z, noise_var, factors):
    """Integrates over each decision region. Gives the errors in all of s at each factor."""
    levels = LEVELS[modulation]
    spacing = (6 / (levels**2 - 1)) ** 0.5
    thresholds = spacing * (np.arange(1, levels) - levels / 2)
    gray = np.arange(levels) ^ (np.arange(levels) >> 1)
    sent = np.searchsorted(thresholds, np.r_[s.real.ravel(), s.imag.ravel()])
    received = np.r_[z.real.ravel(), z.imag.ravel()][:, None]
    edges = np.r_[-np.inf, thresholds, np.inf] / np.reshape(factors, (-1, 1, 1))
    distances = (edges - received) / (noise_var / 2) ** 0.5
    low, high = distances[..., :-1], distances[..., 1:]
    chances = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
    return (chances * np.bitwise_count(gray[sent, None] ^ gray)).sum((1, 2))


def least_in_scan(modulation, s, z, noise_var):
    guess = np.sqrt(np.mean(abs(s) ** 2) / (np.mean(abs(z) ** 2) + noise_var))
    return bit_errors(modulation, s, z, noise_var, guess * np.geomspace(0.25, 4, 1500)).min()


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    modulation=st.sampled_from(sorted(LEVELS)),
    K=st.integers(1, 8),
    noise=st.floats(0.15, 5),  # its deviation, over half of the points' spacing
    distortion=st.floats(0, 1),
    gain=st.sampled_from([1e-4, 1, 300]),
    seed=st.integers(0, 1000),
)
def test_no_factor_of_a_fine_scan_is_better(modulation, K, noise, distortion, gain, seed):
    rng = np.random.default_rng(seed)
    symbols = constellation(modulation)
    unit = symbols.regions.spacing / 2
    s = rng.choice(symbols.points, (1, 2, K))
    z = gain * (s + distortion * unit * (rng.standard_normal((1, 2, K, 2)) @ [1, 1j]))
    noise_var = 2 * (gain * noise * unit) ** 2
    factor = least_ber_factor(s, z, noise_var, symbols, start=np.array([0.5 / gain]))
    errors = bit_errors(modulation, s, z, noise_var, factor)
    assert errors <= 1.001 * least_in_scan(modulation, s, z, noise_var)


def outcome_of(receiver, name="zf", epsilon=0, refine=None, is_counted=False, **link):
    system = System(16, 4, receiver={"name": receiver, "coherence": 1}, **link)
    block = Block(system, 0, "test", 0, 3, 2 * system.waveform.vectors_in_symbol)
    precoder = ide2net.precoder(name, refine=refine, **system.link_options())
    return run_chain(precoder, block, estimate_channel(block, epsilon), NOISE_VARS, is_counted)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"name": "zf_inf"},
        {"epsilon": 0.2},
        {"epsilon": 0.2, "csi": {"name": "gaussian", "told": True}},
        {"refine": "ber"},
        OFDM,
        OFDM | {"name": "zf_inf"},
        pytest.param(FILTERED, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_on_any_link_it_has_the_least_ber_and_so_beats_the_genie(options):
    best, genie = (outcome_of(receiver, **options) for receiver in ("best", "genie"))
    assert (errors_by_channel(best)[:, 0] < errors_by_channel(genie)[:, 0]).all()
    # The last vector, or the last OFDM symbol, at the last SNR.
    s, z = best.reception.s[-1], best.reception.z[-1]
    (factor,) = np.unique(best.beta[-1, -1])
    errors = bit_errors("16qam", s, z, NOISE_VARS[-1], factor)
    assert errors <= 1.001 * least_in_scan("16qam", s, z, NOISE_VARS[-1])


def test_it_does_not_look_at_the_drawn_noise(monkeypatch):
    expected = outcome_of("best").beta
    monkeypatch.setattr(Block, "noise", property(lambda block: pytest.fail("Noise was drawn.")))
    np.testing.assert_array_equal(outcome_of("best", is_counted=True).beta, expected)


def test_counted_errors_agree_with_the_closed_form():
    receiver = {"name": "best", "coherence": 8}
    counted, closed = (
        ide2net.simulate(
            {"p": "zf"}, 8, receiver=receiver, noise=noise, vectors_per_channel=256, **SMALL
        ).ber[0]
        for noise in ("counted", "closed_form")
    )
    assert counted == pytest.approx(closed, rel=0.02)


@pytest.mark.parametrize("modulation", ["qpsk", "8psk"])
def test_psk_keeps_the_genies_factor(modulation):
    best, genie = (outcome_of(name, modulation=modulation) for name in ("best", "genie"))
    np.testing.assert_array_equal(best.beta, genie.beta)


@pytest.mark.slow
@pytest.mark.sionna
@pytest.mark.filterwarnings("ignore:.*cyclic prefix")
@pytest.mark.parametrize("waveform", [{}, OFDM], ids=["narrowband", "ofdm"])
def test_decoders_do_as_well_as_with_the_genie(waveform):
    link = {"code": {"name": "ldpc", "length": 48}, "metrics": ["rate"], **waveform}
    best, genie = (
        ide2net.simulate({"p": "zf"}, 6, receiver=name, **link, **SMALL | {"max_channels": 4})
        for name in ("best", "genie")
    )
    assert 0 < genie.bler[0] < 1
    np.testing.assert_allclose(best[["rate", "bler"]], genie[["rate", "bler"]], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "link"), [("ste", {}), ("es", {}), ("es", OFDM)], ids=["ste", "es", "es ofdm"]
)
def test_training_scales_by_it_too(estimator, link):
    seen = []

    def objective(received):
        seen.append(received)
        return received.ber().mean().log()

    network = ide2net.precoder("ide2net_plus", T=2, **link)
    brief = {"epochs": 1, "steps_per_epoch": 1, "batch_size": 24, "validation_size": 4}
    system = {"N": 16, "K": 4, "snr_db": 8, "receiver": "best", **link}
    recipe = {"estimator": estimator, "objective": objective, "progress": False}
    ide2net.train(network, **recipe, **brief, **system)
    received = seen[-1]
    s, z, beta = (each[-1].detach().numpy() for each in (received.s, received.z, received.beta))
    errors = bit_errors("16qam", s, z, received.noise_var, beta[0])
    assert errors <= 1.001 * least_in_scan("16qam", s, z, received.noise_var)
