"""GEMM against autograd, a general solver and brute force, and away from where it was tuned."""

import itertools

import cvxpy
import numpy as np
import pytest
import torch
from scipy.special import logsumexp
from tests.helpers import problem, psk, same_vectors

import ide2net
from ide2net import InputError, MismatchWarning
from ide2net.link.constellations import constellation

LEVELS = {"16qam": 4, "64qam": 8}
PHASES = {"bpsk": 2, "qpsk": 4, "8psk": 8}
PAIRS = {"name": "pilot", "coherence": 2}
FITTED = {"name": "gemm", "fit_gain": True}


def draw(modulation, vectors, K, N, seed=0):
    """Symbols [vectors, K] on one channel of unit mean power."""
    H = problem(1, K, N, seed, complex)[1][0]
    s = np.random.default_rng(seed).choice(constellation(modulation).points, (vectors, K))
    return s.astype(complex), H / np.sqrt(np.mean(abs(H) ** 2))


def margins(modulation, s, real, imag, q):
    """The distances of each signal from the thresholds next to q·s, for NumPy or CVXPY."""
    found = []
    for k, symbol in enumerate(s):
        if modulation in PHASES:
            for side in (1, -1):
                edge = np.angle(symbol) + side * np.pi / PHASES[modulation]
                found.append(side * (np.sin(edge) * real[k] - np.cos(edge) * imag[k]))
            continue
        levels = LEVELS[modulation]
        unit = (1.5 / (levels**2 - 1)) ** 0.5
        for sent, part in ((symbol.real, real[k]), (symbol.imag, imag[k])):
            m = round(sent / unit)
            if m > 1 - levels:
                found.append(part - (m - 1) * unit * q)
            if m < levels - 1:
                found.append((m + 1) * unit * q - part)
    return found


def fitted_gain(s, real, imag):
    return (s.real @ real + s.imag @ imag) / np.sum(abs(s) ** 2)


def problem_of(gemm, s, H):
    return gemm.problem(torch.tensor(s)[None], torch.tensor(H)[None])


@pytest.mark.parametrize("modulation", ["64qam", "8psk"])
def test_the_gradient_is_autograds(modulation):
    gemm = ide2net.precoder("gemm", modulation=modulation, receiver=PAIRS, smoothing=2)
    smooth = problem_of(gemm, *draw(modulation, 4, 3, 7))
    generator = torch.Generator().manual_seed(0)
    u, shift = (
        torch.randn(start.shape, generator=generator, dtype=start.dtype, requires_grad=True)
        for start in smooth.origin()[:2]
    )
    point = smooth.point(u, shift)
    expected = torch.autograd.grad(smooth.cost(point).sum(), (u, shift))
    torch.testing.assert_close(smooth.gradient(point), expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("modulation", "options"),
    [
        ("16qam", {}),
        ("16qam", {"fit_gain": True}),
        ("64qam", {"receiver": PAIRS}),
        ("bpsk", {}),
        ("qpsk", {}),
        ("8psk", {}),
    ],
    ids=str,
)
def test_without_the_penalty_it_solves_the_box_problem(modulation, options):
    K, N = 4, 16
    gemm = ide2net.precoder("gemm", modulation=modulation, penalty=0, T=600, **options)
    s, H = draw(modulation, gemm.block, K, N)
    smooth = problem_of(gemm, s, H)
    *_, last = gemm.iterates(smooth)

    u = cvxpy.Variable((2 * N, len(s)))
    A = H / (2 * N) ** 0.5
    real = cvxpy.vec(np.hstack([A.real, -A.imag]) @ u, order="F")
    imag = cvxpy.vec(np.hstack([A.imag, A.real]) @ u, order="F")
    q = fitted_gain(s.ravel(), real, imag) if gemm.fit_gain else cvxpy.Variable()
    tau = gemm.smoothing / N**0.5
    all_margins = cvxpy.hstack(margins(modulation, s.ravel(), real, imag, q))
    cost = tau * cvxpy.log_sum_exp(-all_margins / tau)
    least = cvxpy.Problem(cvxpy.Minimize(cost), [cvxpy.abs(u) <= 1]).solve("CLARABEL")
    assert float(smooth.cost(last)) == pytest.approx(least, abs=2e-4)


@pytest.mark.parametrize("modulation", ["16qam", "8psk"])
def test_it_comes_near_the_best_of_all_vectors(modulation):
    K, N = 2, 6
    s, H = draw(modulation, 40, K, N)
    gemm = ide2net.precoder("gemm", modulation=modulation, fit_gain=True)
    corners = np.array(list(itertools.product([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j], repeat=N)))
    tau = gemm.smoothing / N**0.5

    def cost(symbols, x):
        z = H @ x.T
        q = fitted_gain(symbols, z.real, z.imag)
        return logsumexp(-np.array(margins(modulation, symbols, z.real, z.imag, q)) / tau, axis=0)

    better = [
        np.sum(cost(symbols, corners / (2 * N) ** 0.5) < cost(symbols, x) - 1e-9)
        for symbols, x in zip(s, gemm(s, H, 0.1).x, strict=True)
    ]
    assert np.median(better) == 0
    assert max(better) < 0.01 * len(corners)


@pytest.mark.slow
def test_it_reaches_its_ber_at_the_papers_point():
    sampling = {"max_channels": 64, "vectors_per_channel": 8, "progress": False}
    free, fitted = ide2net.simulate({"free": "gemm", "fitted": FITTED}, 14, **sampling).itertuples()
    assert free.ber_high < 1.5e-4
    assert fitted.ber < 0.9 * free.ber


@pytest.mark.slow
@pytest.mark.parametrize(
    ("snr_db", "system"),
    [
        (14, {"N": 16, "K": 2}),
        (10, {"N": 32, "K": 8, "modulation": "qpsk"}),
        (22, {"N": 64, "K": 4, "modulation": "64qam"}),
        (24, {"N": 64, "K": 8, "channel": {"name": "kronecker", "antenna_correlation": 0.9}}),
    ],
    ids=str,
)
def test_its_defaults_beat_squid_on_other_systems(snr_db, system):
    sampling = {"max_channels": 32, "vectors_per_channel": 8, "progress": False}
    precoders = {"gemm": "gemm", "squid": "squid"}
    ber = ide2net.simulate(precoders, snr_db, receiver="best", **system, **sampling).ber
    assert ber[0] < 0.6 * ber[1]


@pytest.mark.slow
def test_one_gain_for_a_block_helps_users_who_estimate_it():
    precoders = {"block": FITTED, "vector": FITTED | {"block_gain": False}}
    system = {"N": 64, "K": 8, "receiver": {"name": "pilot", "coherence": 32}}
    ber = ide2net.simulate(precoders, 16, max_channels=16, progress=False, **system).ber
    assert ber[0] < 0.5 * ber[1]


def test_a_psk_user_without_a_symbol_does_not_hold_the_others_back():
    _, H = draw("qpsk", 1, 4, 16)
    s = psk(4, 20, 4).astype(complex)
    s[:, 0] = 0
    H[0] *= np.sqrt(np.mean(abs(H[1:]) ** 2) / np.mean(abs(H[0]) ** 2))  # for the same mean power
    gemm = ide2net.precoder("gemm", modulation="qpsk", T=50)
    assert same_vectors(gemm(s, H, 0.1).x, gemm(s[:, 1:], H[1:], 0.1).x) >= 0.95


@pytest.mark.parametrize(
    ("built_for", "given"), [("16qam", "64qam"), ("64qam", "16qam"), ("qpsk", "16qam")]
)
def test_other_symbols_than_its_own_are_named(built_for, given):
    gemm = ide2net.precoder("gemm", modulation=built_for, T=1)
    with pytest.warns(MismatchWarning, match=f"gemm is built for {built_for}"):
        gemm(*draw(given, 8, 4, 8), 0.1)
    with pytest.raises(InputError, match=f"modulation='{given}'"):
        ide2net.simulate({"p": gemm}, modulation=given)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alphabet": "8psk"}, "gemm works with 1-bit DACs only"),
        ({"waveform": "ofdm"}, "gemm has no form for OFDM"),
        ({"smoothing": 0}, "smoothing"),
        ({"penalty": -1}, "penalty"),
        ({"fit_gain": "no"}, "fit_gain"),
    ],
)
def test_what_it_cannot_serve_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        ide2net.precoder("gemm", **options)
