"""`ide2net.score` measures an x as `simulate` does a precoder, and refuses one that is misread."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from tests.helpers import QAM16, problem

import ide2net
from ide2net import InputError, MismatchWarning
from ide2net.link.waveforms import Narrowband, Ofdm
from ide2net.simulation.scoring.layout import Layout

pytestmark = pytest.mark.filterwarnings("error::ide2net.MismatchWarning")

GRID = {"name": "ofdm", "fft_size": 32, "subcarriers": 20}
BINS = np.r_[-10:0, 1:11]


def drawn(C, V, K, N, *subcarriers):
    rng = np.random.default_rng(1)
    H = rng.normal(size=(C, *subcarriers, K, N, 2)) @ [1, 1j] / 2**0.5
    return rng.choice(QAM16, (C, V, *subcarriers, K)), H


def one_bit(r):
    return (np.sign(r.real) + 1j * np.sign(r.imag)) / np.sqrt(2 * r.shape[-1])


def matched(s, H):
    return one_bit(s @ H.conj())


def matched_on(bins, s, H):
    X = np.zeros((*s.shape[:2], 32, H.shape[-1]), complex)
    X[:, :, bins] = np.einsum("cskn,cvsk->cvsn", H.conj(), s)
    return one_bit(np.fft.ifft(X, axis=2)) * np.sqrt(20 / 32)


def score(x, s, H, snr_db=10, **options):
    return ide2net.score({"mine": x}, s, H, snr_db, progress=False, **options)


S, H = drawn(40, 3, 4, 24)
X = matched(S, H)


def test_the_ber_is_that_of_the_textbook_formula_on_channels_that_are_not_rescaled():
    s = one_bit(drawn(300, 2, 4, 24)[0]) * 2  # QPSK, in more than one block
    weak = 0.3 * drawn(300, 2, 4, 24)[1]
    x = matched(s, weak)
    z = x @ weak.mT
    margins = np.stack([z.real * np.sign(s.real), z.imag * np.sign(s.imag)])
    with pytest.warns(MismatchWarning, match=r"not rescaled, so the curves lie 10\.\d dB to the r"):
        rows = score(x, s, weak, modulation="qpsk")
    assert rows.ber[0] == pytest.approx(norm.sf(margins / 0.05**0.5).mean(), rel=1e-4)
    assert (rows.channels[0], rows.vectors[0], rows.model[0]) == (300, 600, "replayed")


@pytest.mark.parametrize("snr_db", [[12, 0, 6], "12:-6:0"])
def test_an_x_for_each_snr_is_taken_in_the_order_given(snr_db):
    order = [12, 0, 6] if isinstance(snr_db, list) else [12, 6, 0]
    squid = ide2net.precoder("squid")
    x = np.stack([squid(S, H[:, None], 10 ** (-snr / 10)).x for snr in order])
    rows = score(x, S, H, snr_db, reference="squid")
    assert rows.ratio.tolist() == [1] * 6
    assert (score(x[::-1], S, H, snr_db, reference="squid").ratio != 1).any()


@pytest.mark.parametrize(
    ("name", "link"),
    [
        ("ide2", {"alphabet": "2bit"}),
        ("zf", {"alphabet": "8psk"}),
        ("squid", {"waveform": GRID}),
        ("zf", {"waveform": GRID, "alphabet": "3bit"}),
    ],
)
def test_the_output_of_our_own_precoder_has_a_ratio_of_exactly_one(name, link):
    s, H = drawn(20, 2, 2, 16, *[20] * ("waveform" in link))
    x = ide2net.precoder(name, **link)(s, H[:, None], 0.1).x
    assert score(x, s, H, reference=name, **link).ratio.tolist() == [1, 1]


def test_precision_and_kind_of_array_change_nothing():
    forms = {"double": X, "single": X.astype(np.complex64), "rounded": X.round(4)}
    forms |= {"torch": torch.from_numpy(X).requires_grad_(), "ours": "mrt"}
    rows = ide2net.score(forms, S.astype(np.complex64), H, kernels=False, progress=False)
    assert rows.ber.nunique() == 1


def test_the_cost_of_an_x_from_elsewhere_is_left_empty():
    rows = score(X, S, H, reference="mrt", metrics=["operations", "time"])
    costs = rows[["multiplications", "parameters", "microseconds"]]
    assert costs.isna().to_numpy().tolist() == [[True] * 3, [False] * 3]


def spoiled(array, place, value):
    array = array.copy()
    array[place] = value
    return array


@pytest.mark.parametrize(
    ("x", "s", "H", "words"),
    [
        (X * 48**0.5, S, H, r"'mine' .* power ‖x‖² = 48, over the limit .*\(±1±j\)/√\(2N\)"),
        (X * 0.9, S, H, "'mine' .* off the 1bit alphabet"),
        (spoiled(X, (39, 2, 23), 0.1), S, H, "off the 1bit alphabet"),
        (spoiled(X, (5, 0, 0), np.nan), S, H, "NaN"),
        (spoiled(X, 39, 0), S, H, "left x at zero for a symbol on channel 40 of 40"),
        (X.T, S, H, "mine is transposed: it is 24×3×40, and must be 40×3×24"),
        (X[:30], S, H, "does not fit"),
        (np.stack([X, X]), S, H, "2 SNRs, which snr_db must list"),
        (X.conj(), S, H, "if it were conjugated"),
        (X, S, H.conj(), "if H were conjugated"),
        (X, S.conj(), H, "if s were conjugated"),
        ([[0, 0], [0]], S, H, "no array of numbers"),
        (X, S.mT, H, "s is transposed"),
        (X, S, H.mT, "H seems transposed"),
        (X, S, H[None], "waveform=ofdm"),
        (X, S, spoiled(H, 7, np.inf), "Channel 8 of the 40"),
        (X, S * 10**0.5, H, r"divide it by sqrt\(10\)"),
        (X, one_bit(S) * 2, H, "off the 16qam constellation: set modulation=qpsk"),
        (X, S + 0.01, H, "off the 16qam constellation: give points"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_refused_by_name(x, s, H, words):
    with pytest.raises(InputError, match=words):
        score(x, s, H)


def test_a_transpose_that_fits_is_refused():
    s, H = drawn(16, 16, 4, 16)
    x = matched(s, H)
    assert score(x, s, H).ber[0] < 0.25
    for wrong, words in [(x.mT, "it were transposed"), (x.T.conj(), "conjugated and transposed")]:
        with pytest.raises(InputError, match=words):
            score(wrong, s, H)
    with pytest.raises(InputError, match="it and s were transposed"):
        score(x.swapaxes(0, 1), s.swapaxes(0, 1), H)
    s, H = drawn(100, 1, 8, 8)
    with pytest.raises(InputError, match="H were transposed, in two axes of length 8"):
        score(matched(s, H), s, H.mT)


@pytest.mark.parametrize(
    ("bins", "words"),
    [
        (np.r_[-10:10], "DC in use"),
        (np.r_[1:11, -10:0], "FFT's order"),
        (BINS + 16, "fftshift"),
        (np.r_[0:20], "first bins:"),
    ],
)
def test_subcarriers_on_other_bins_are_refused(bins, words):
    s, H = drawn(8, 2, 2, 16, 20)
    assert score(matched_on(BINS, s, H), s, H, waveform=GRID).ber[0] < 0.2
    with pytest.raises(InputError, match=words):
        score(matched_on(bins, s, H), s, H, waveform=GRID)


def test_what_is_suspect_but_possible_is_warned_of():
    with pytest.warns(MismatchWarning, match="next to nothing in common"):
        score(X[::-1], S, H)
    twice = np.concatenate([H[:20], H[:20]])
    with pytest.warns(MismatchWarning, match="Only 20 of the 40 channels"):
        score(matched(S, twice), S, twice)
    qpsk = one_bit(S) * 2
    with pytest.warns(MismatchWarning, match="only 4 of the 8 points"):
        score(matched(qpsk, H), qpsk, H, modulation="8psk")


def test_an_unquantised_x_is_held_to_its_mean_power():
    x = ide2net.precoder("zf_inf")(S, H[:, None], 0.1).x
    ratio = score(x, S, H, 3, quantised=False, reference="zf_inf", receiver="zf").ratio[0]
    assert ratio == pytest.approx(1, abs=1e-4)
    with pytest.raises(InputError, match=r"mean power of ‖x‖² = 1\.05"):
        score(X * 1.05**0.5, S, H, quantised=False)
    with pytest.warns(MismatchWarning, match="where it may have 1"):
        score(x / 4, S, H, quantised=False)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"epsilon": 0.1}, "no epsilon"),
        ({"max_channels": 10}, "no max_channels"),
        ({"metrics": "rate"}, "s has 3: .*vectors_per_channel=256"),
        ({"receiver": {"name": "blind", "coherence": 2}}, "receiver.coherence .* need 4"),
    ],
)
def test_what_the_problems_cannot_serve_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        score(X, S, H, **options)


@given(st.integers(0, 99), st.integers(1, 40), st.integers(1, 3), st.integers(1, 4))
def test_a_sound_x_is_never_taken_for_a_mistake(seed, C, K, antennas_for_each):
    s, H = problem(C, K, K * antennas_for_each, seed)
    H /= np.mean(np.abs(H) ** 2) ** 0.5
    assert score(matched(s[:, None], H), s, H).channels[0] == C


def as_matlab_saves(array):
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


@given(st.lists(st.integers(1, 3), min_size=5, max_size=5), st.booleans(), st.booleans())
def test_matlabs_arrays_are_read_whichever_axes_have_length_one(lengths, is_ofdm, is_squeezed):
    C, V, K, N, snrs = lengths
    waveform = Ofdm(4, 2) if is_ofdm else Narrowband()
    s, H = drawn(C, V, K, N, *waveform.axes)
    x = np.random.default_rng(0).normal(size=(snrs, C, V, *waveform.samples, N))
    saved = (lambda array: np.atleast_2d(array.squeeze())) if is_squeezed else as_matlab_saves
    layout = Layout(waveform, is_matlab=True)

    pages = np.einsum("cskn->knsc", H) if is_ofdm else np.einsum("ckn->knc", H)
    np.testing.assert_array_equal(layout.read_H(as_matlab_saves(pages)), H, strict=True)
    np.testing.assert_array_equal(layout.read_s(saved(s.T), H), s, strict=True)
    np.testing.assert_array_equal(layout.read_x("x", saved(x.T), s, N, snrs), x, strict=True)
