"""OFDM on any set of occupied bins."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tests.helpers import problem

import ide2net
from ide2net import InputError
from ide2net.link.waveforms import Ofdm, waveform_of
from ide2net.precoders.core.base import OFDM_PRECODERS
from ide2net.simulation.chain import estimate_channel, precode, transmit
from ide2net.simulation.draws import Block
from ide2net.simulation.system import System

# Each has the FFT's size and its bins.
SETS = {
    "uneven guards": (32, [*range(-14, 0), *range(1, 7)]),
    "all": (16, list(range(-8, 8))),
    "holes and DC": (27, [-13, -12, -7, -6, -5, 0, 1, 2, 3, 8, 12, 13]),
}
NEED_A_CARRIER = {"zf_shaped", "ide2net_shaped"}
LINEAR = ["mrt", "zf", "wf", "mrt_inf", "zf_inf", "wf_inf"]
BUILT_IN = [*LINEAR, "zf_sigma_delta", "squid", "qcm", "ide2net_plus"]


def spec_of(name, **options):
    size, bins = SETS[name]
    return {"name": "ofdm", "fft_size": size, "bins": bins, **options}


def dft(x, bins):
    """Time samples [..., F, N] → these bins, without an FFT or its order."""
    F = x.shape[-2]
    return np.exp(-2j * np.pi * np.outer(bins, np.arange(F)) / F) @ x / F**0.5


@st.composite
def grids(draw):
    size = draw(st.integers(4, 200))
    some = st.sets(st.integers(-(size // 2), (size - 1) // 2), min_size=2)
    return size, sorted(draw(some))


@given(grids())
def test_a_set_survives_its_spelling_and_its_bands_cover_the_grid_once(grid):
    size, bins = grid
    waveform = Ofdm(size, bins=bins)
    again = waveform_of(json.loads(json.dumps(waveform.spec())))
    assert again == waveform and again.occupied.tolist() == bins
    assert waveform.subcarriers == len(bins)
    everything = set(range(-(size // 2), (size + 1) // 2))
    assert np.concatenate(waveform.bands).tolist() == sorted(everything - {0} | set(bins))
    for band in waveform.bands:
        assert (np.diff(band) == 1).all() and len(set(np.isin(band, bins))) == 1


@given(grids(), grids())
def test_two_sets_have_one_label_only_if_they_are_equal(first, second):
    one, other = (Ofdm(200, bins=bins) for _, bins in (first, second))
    assert (one.label() == other.label()) == (first[1] == second[1])


def test_sets_with_many_runs_have_short_labels_of_their_own():
    comb = list(range(-300, 300, 3))
    moved = [*comb[:5], comb[5] + 1, *comb[6:]]
    labels = {Ofdm(bins=bins).label() for bins in (comb, moved)}
    assert len(labels) == 2 and max(map(len, labels)) < 70


def test_the_usual_set_is_the_usual_grid_however_it_is_spelled():
    released = {"fft_size": 8, "subcarriers": 5, "spacing_khz": 30, "training_size": 256}
    for bins in (None, "-3..-1 1..2", ["-3..-1", 1, 2.0], np.array([-3, -2, -1, 1, 2])):
        grid = Ofdm(8, 5, bins=bins)
        assert grid.spec() == {"name": "ofdm", "prefix": None} | released
        assert grid.label() == "ofdm(5 of 8, 30 kHz)"
        assert grid.result_columns() == {"fft_size": 8, "subcarriers": 5}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bins": list(range(5, 58))}, "bins are -32..31: count them from DC"),
        ({"bins": "-33..0"}, "bins are -32..31"),
        ({"bins": [1, 2, -2, -1]}, "does not rise at -2"),
        ({"bins": "-3..1 1..3"}, "does not rise at 1..3"),
        ({"bins": "-9 3..-3"}, "does not rise at 3..-3"),
        ({"bins": "-26:25"}, "cannot hold '-26:25'"),
        ({"bins": [0.5, 1]}, "cannot hold '0.5'"),
        ({"bins": [False, True]}, "cannot hold 'False'"),
        ({"bins": 12}, "give at least 2"),
        ({"bins": []}, "give at least 2"),
        ({"bins": "-3..3", "subcarriers": 8}, "7 bins, but waveform.subcarriers=8"),
        ({"bins": "-3..3", "name": "nr"}, "waveform=nr has its carrier's own bins"),
    ],
)
def test_a_set_that_is_not_clear_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        waveform_of({"name": "ofdm", "fft_size": 64} | options)


@pytest.mark.parametrize(
    ("size", "bins", "coarse"),
    [
        (1024, "-512..511", "-128..127"),
        (1024, "-400..-201 0..99", "-100..-51 0..24"),
        (768, "-300..299", "-100..99"),
    ],
)
def test_a_training_grid_keeps_the_band(size, bins, coarse):
    small = Ofdm(size, bins=bins).for_training()
    assert (small.fft_size, small.bins) == (256, coarse)


def test_a_training_grid_keeps_the_occupancy_of_a_comb():
    small = Ofdm(bins=range(-400, 400, 2)).for_training()
    assert small.subcarriers == 100 and set(np.diff(small.occupied)) == {2}


def test_every_precoder_for_ofdm_is_tested_here():
    kinds = map(OFDM_PRECODERS.find, OFDM_PRECODERS.names())
    ours = {kind.name for kind in kinds if kind.__module__.startswith("ide2net.")}
    assert ours == {*BUILT_IN, *NEED_A_CARRIER}


@pytest.mark.parametrize("bins", SETS)
@pytest.mark.parametrize("name", BUILT_IN)
def test_both_forms_of_a_precoder_bring_the_symbols_to_their_bins(name, bins):
    occupied = SETS[bins][1]
    s, H = problem(len(occupied), 2, 48)
    depth = {"T": 4} if name in ("ide2net_plus", "qcm") else {}
    precoder = ide2net.precoder(name, waveform=spec_of(bins), **depth)
    errors = []
    for precoder.allows_kernel in (True, False):
        x, beta = precoder(s, H, 0.01)
        z = np.einsum("skn,sn->sk", H, dft(x, occupied))
        errors.append(np.mean(np.abs(beta * z - s) ** 2))
    assert max(errors) < (0.4 if name == "zf_sigma_delta" else 0.1)  # on other bins it is 1 or more
    assert errors[0] == pytest.approx(errors[1], rel=0.3, abs=1e-6)


@pytest.mark.parametrize("name", sorted(NEED_A_CARRIER))
def test_a_precoder_that_needs_a_carrier_says_so(name):
    with pytest.raises(InputError, match="use waveform=nr"):
        ide2net.precoder(name, waveform=spec_of("all"), frontend="butterworth")


@pytest.mark.parametrize("prefix", [5, 2])
@pytest.mark.parametrize("bins", SETS)
def test_the_link_is_a_convolution_with_a_prefix_long_enough_or_not(bins, prefix):
    F, occupied = SETS[bins]
    waveform = spec_of(bins, prefix=prefix)
    system = System(N=8, K=2, waveform=waveform, channel={"name": "taps", "taps": 6})
    block = Block(system, 0, "test", 0, 1, 2 * len(occupied))
    state = estimate_channel(block, 0)
    precoder = ide2net.precoder("squid", waveform=waveform, T=3)
    found = precode(precoder, block, state, 0.1)
    z = transmit(precoder, block, state, *found).z.reshape(2, len(occupied), 2)

    symbols = found.x[0, :, 0]
    sent = np.concatenate([symbols[:, -prefix:], symbols], axis=1).reshape(-1, 8)
    heard = np.array([sum(map(np.convolve, sent.T, own.T)) for own in block.channels.gains[0]]).T
    windows = heard[: len(sent)].reshape(-1, prefix + F, 2)[-2:, prefix:]
    np.testing.assert_allclose(z, dft(windows, occupied), atol=2e-5)


@pytest.mark.parametrize("bins", SETS)
def test_pilots_estimate_each_occupied_bin(bins):
    link = {"N": 32, "K": 2, "waveform": spec_of(bins, prefix=9), "csi": "pilots"}
    row = ide2net.simulate({"p": "zf"}, **link, max_channels=8, progress=False).iloc[0]
    assert row.csi_nmse == pytest.approx(1 / (1 + 2 * 10), rel=0.08)  # two pilots at 10 dB


def test_the_spectrum_tells_occupied_bins_from_holes_and_the_results_name_them(tmp_path):
    F, occupied = SETS["holes and DC"]
    amplitudes = np.full(F, 0.01)
    amplitudes[occupied] = 0.1

    def flat_spectrum(s, H, noise_var):
        samples = np.fft.ifft(amplitudes, norm="ortho")
        return np.tile(samples[:, None], (len(s), 1, 4))

    waveform = spec_of("holes and DC", prefix=9)
    mine = ide2net.Custom(flat_spectrum, quantised=False, waveform=waveform)
    rows = ide2net.simulate({"p": mine}, N=4, K=2, max_channels=32, progress=False)
    row = rows.iloc[0]
    assert row.oob_antennas_db == pytest.approx(-20, abs=1e-3)
    assert row.oob_users_db == pytest.approx(-20, abs=1)
    curve = json.loads(row.spectrum)
    at_0_db = np.array(curve["subcarrier"])[np.array(curve["antennas"]) > -1]
    assert at_0_db.tolist() == occupied

    rows.to_csv(tmp_path / "ber.csv", index=False)
    stored = ide2net.read_results(tmp_path).iloc[0]
    assert stored.occupied_bins == "-13..-12 -7..-5 0..3 8 12..13"
    assert stored.waveform.startswith("ofdm(12 of 27, 30 kHz, prefix 9, bins -13..13 in 5 runs #")
    assert stored.format_version == 4  # an earlier release would take the usual bins


def test_a_file_of_taps_is_normalised_on_the_occupied_bins(tmp_path):
    F, occupied = SETS["uneven guards"]
    taps = problem(8 * 2, 3, 4)[1].reshape(8, 2, 3, 4)
    np.save(tmp_path / "taps.npy", taps)
    axes = ["sample", "user", "tap", "antenna"]
    channel = {"name": "file", "path": str(tmp_path / "taps.npy"), "axes": axes}
    block = Block(System(channel=channel, waveform=spec_of("uneven guards")), 0, "test", 0, 1, 20)

    padded = np.pad(taps, [(0, 0), (0, 0), (0, F - 3), (0, 0)])
    responses = dft(padded, occupied).swapaxes(1, 2)
    responses /= np.mean(np.abs(responses) ** 2, axis=(1, 3), keepdims=True) ** 0.5
    assert np.abs(responses - block.H).max((1, 2, 3)).min() < 1e-5
