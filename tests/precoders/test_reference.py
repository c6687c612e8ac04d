"""Against the original authors' simulators, brute force and a general solver."""

import itertools

import cvxpy
import numpy as np
import pandas as pd
import pytest
import torch
from tests.helpers import DATA, mse, problem, receive, same_vectors

import ide2net
from ide2net.precoders.core.base import PRECODERS

OPTIONS = {
    "zf_inf": {},
    "mrt_inf": {},
    "wf_inf": {},
    "squid": {"iterations": 50, "gain": 1.0},
    "c2po": {"iterations": 24, "tau": 2**-7, "rho": 1.25},
    "ide2": {"iterations": 100, "beta": "adaptive", "beta0": 1.0},
}


def reference(name):
    data = np.load(DATA / "reference" / f"{name}.npz")
    return data, (data["s"], data["H"], 10 ** (-float(data["snr_db"]) / 10))


def relaxed_mse(s, H, noise_var):
    noise = torch.full((len(s), 1, 1), noise_var)
    return (
        ide2net.precoder("sdr1")
        .relaxed_mse(torch.tensor(s)[:, None], torch.tensor(H), noise)[:, 0]
        .numpy()
    )


@pytest.mark.parametrize("file", ["n128_k16_16qam", "n32_k4_qpsk"])
@pytest.mark.parametrize("name", OPTIONS)
def test_vectors(file, name):
    data, inputs = reference(file)
    x, beta = ide2net.precoder(name, **OPTIONS[name])(*inputs)
    # One rounding difference can send an IDE2 trajectory elsewhere.
    assert same_vectors(x, data[f"{name}_x"]) >= (0.9 if name == "ide2" else 1)
    if name not in ("c2po", "ide2"):
        np.testing.assert_allclose(beta, data[f"{name}_beta"], rtol=1e-4)


def in_both_forms(precoder, s, H, noise_var):
    with_gradient = precoder(torch.tensor(s, requires_grad=True), H, noise_var).x.detach()
    return precoder(s, H, noise_var).x, with_gradient.numpy()


def test_admm_vectors():
    data, admm = np.load(DATA / "reference/admm.npz"), ide2net.precoder("admm", rho=1.0)
    inputs = data["s"], data["H"], data["noise_var"]
    for x in in_both_forms(admm, *inputs):
        assert same_vectors(x, data["x"]) == 1
    np.testing.assert_allclose(admm(*inputs).beta, data["beta"], rtol=1e-6)


def test_c3po_vectors():
    data, turn = np.load(DATA / "reference/c3po.npz"), np.exp(1j * np.pi / 8)
    c3po = ide2net.precoder("c3po", tau=float(data["tau"]))
    for x in in_both_forms(c3po, turn * data["s"], data["H"], 0.1):
        assert same_vectors(x, turn * data["x"]) == 1


def test_msm_vectors_and_margins():
    data, msm = np.load(DATA / "reference/msm.npz"), ide2net.precoder("msm", modulation="8psk")
    s, H = data["s"], data["H"]
    assert same_vectors(msm(s, H, 0.1).x, data["x"]) == 1
    u = msm.relaxed(torch.tensor(s)[:, None], torch.tensor(H))[:, 0].numpy()
    w = s.conj() * receive(H, u) / np.sqrt(2 * H.shape[2])
    margin = (w.real * np.sin(np.pi / 8) - abs(w.imag) * np.cos(np.pi / 8)).min(1)
    np.testing.assert_allclose(margin, data["margin"], rtol=1e-6)


@pytest.mark.parametrize(
    ("label", "name", "options"),
    [
        *((name, name, OPTIONS.get(name, {})) for name in ("zf", "zf_inf", "squid", "c2po")),
        ("ide2_adaptive_100", "ide2", OPTIONS["ide2"]),
        ("ide2_20", "ide2", {"iterations": 20}),
    ],
)
def test_error_rates(label, name, options):
    table = pd.read_csv(DATA / "reference/ber.csv").query("precoder == @label")
    for epsilon, wanted in table.groupby("epsilon"):
        precoder = {label: ide2net.precoder(name, **options)}
        rows = ide2net.simulate(precoder, wanted.snr_db, epsilon, max_channels=2048, progress=False)
        ours = (rows.ber_high - rows.ber_low).to_numpy() / 3.92
        deviations = (rows.ber.to_numpy() - wanted.ber) / np.hypot(ours, wanted.standard_error)
        assert abs(deviations).max() < 3.3  # a 5% chance of one excess among the 51 points


def test_exact_matches_the_exhaustive_reference():
    data, (s, H, noise_var) = reference("n6_k2_qpsk_exact")
    x = ide2net.precoder("exact")(s, H, noise_var).x
    np.testing.assert_allclose(
        mse(s, H, x, noise_var), mse(s, H, data["exact_x"], noise_var), rtol=1e-5
    )


@pytest.mark.parametrize(("K", "N", "noise_var"), [(1, 1, 0.1), (3, 5, 0.0), (6, 4, 1.0)])
def test_exact_matches_brute_force(K, N, noise_var):
    s, H = problem(10, K, N)
    every = (
        np.array(list(itertools.product([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j], repeat=N)))
        / (2 * N) ** 0.5
    )
    least = mse(s[:, None], H[:, None], every, noise_var).min(1)
    found = mse(s, H, ide2net.precoder("exact")(s, H, noise_var).x, noise_var)
    np.testing.assert_allclose(found, least, rtol=1e-4)


def test_exact_refuses_what_it_cannot_finish():
    with pytest.raises(ide2net.InputError, match="N ≤ 14"):
        ide2net.precoder("exact")(*problem(1, 2, 15), 0.1)


@pytest.mark.parametrize("noise_var", [0.01, 0.5])
def test_nothing_beats_exact_or_the_sdr_bound(noise_var):
    s, H = problem(60, 3, 8)
    optimum = mse(s, H, ide2net.precoder("exact")(s, H, noise_var).x, noise_var)
    assert (relaxed_mse(s, H, noise_var) <= optimum * 1.0001).all()
    # C3PO has more points to choose from, and MSM takes other symbols.
    for name in {name for name in PRECODERS.names() if "_inf" not in name} - {"c3po", "msm"}:
        for refine in (None, "mse"):
            x = ide2net.precoder(name, refine=refine)(s, H, noise_var).x
            assert (mse(s, H, x, noise_var) >= optimum * 0.99999).all(), name


@pytest.mark.parametrize(("K", "N", "noise_var"), [(2, 6, 0.3), (4, 12, 0.04), (5, 4, 0.1)])
def test_sdr_matches_a_general_solver(K, N, noise_var):
    s, H = problem(3, K, N)
    for target, h, ours in zip(s, H, relaxed_mse(s, H, noise_var), strict=True):
        A = np.block(
            [[h.real, -h.imag, -target.real[:, None]], [h.imag, h.real, -target.imag[:, None]]]
        )
        T = A.T.astype(float) @ A + np.diag([K * noise_var] * 2 * N + [0])
        X = cvxpy.Variable(T.shape, PSD=True)
        constraints = [cvxpy.diag(X)[1:-1] == X[0, 0], X[-1, -1] == 1]
        optimum = cvxpy.Problem(cvxpy.Minimize(cvxpy.trace(T @ X)), constraints).solve("CLARABEL")
        assert ours == pytest.approx(optimum, rel=1e-3)


def test_sdr_converges_within_a_few_hundred_sweeps():
    s, H = (torch.from_numpy(array) for array in problem(8, 8, 64))
    inputs = s[:, None], H, torch.full((8, 1, 1), 0.04)
    brief = ide2net.precoder("sdr1", max_sweeps=400).relaxed_mse(*inputs)
    long = ide2net.precoder("sdr1", tolerance=0, max_sweeps=3000).relaxed_mse(*inputs)
    np.testing.assert_allclose(brief, long, rtol=1e-3)


def test_sdrr_never_trails_sdr1_and_often_leads():
    s, H = problem(40, 4, 24)
    first, best = (
        mse(s, H, ide2net.precoder(name)(s, H, 0.04).x, 0.04) for name in ("sdr1", "sdrr")
    )
    assert (best <= first * 1.00001).all()
    assert np.mean(best < 0.99 * first) > 0.5


def sign(r):
    return np.where(r.real >= 0, 1, -1) + 1j * np.where(r.imag >= 0, 1, -1)


def test_ide_follows_the_papers_equations():
    def literal(s, H):
        H, x_d = 0.8 * H.astype(complex), np.zeros(16)
        for _ in range(15):
            mu = np.trace(H.conj().T @ H).real / np.linalg.norm(s - H @ x_d) ** 2
            W = np.linalg.solve(H.conj().T @ H + mu * np.eye(16), H.conj().T)
            x = sign(x_d + W @ (s - H @ x_d) / np.diag(W @ H).real) / 32**0.5
            x_d = 0.95 * x_d + 0.05 * x
        return x

    s, H = problem(30, 4, 16)
    x = ide2net.precoder("ide", T=15, beta0=0.8)(s, H, 0.1).x
    assert same_vectors(x, list(map(literal, s, H))) >= 0.95


def test_c1po_equals_its_n_by_n_form():
    def literal(s, H):
        A = (np.eye(4) - np.outer(s, s.conj()) / np.vdot(s, s)) @ H
        x = H.conj().T.astype(complex) @ s
        for _ in range(10):
            x = 1.2 * np.linalg.solve(np.eye(16) + A.conj().T @ A / 3, x)
            x = x.real.clip(-1, 1) + 1j * x.imag.clip(-1, 1)
        return sign(x) / 32**0.5

    s, H = problem(30, 4, 16)
    x = ide2net.precoder("c1po", T=10, gamma=3.0, rho=1.2)(s, H, 0.1).x
    assert same_vectors(x, list(map(literal, s, H))) >= 0.95


@pytest.mark.parametrize("output", ["last", "damped"])
def test_untrained_ide2net_is_ide2(output):
    s, H = problem(20, 4, 32)
    network = ide2net.precoder("ide2net", T=12, output=output)
    assert sum(parameter.numel() for parameter in network.parameters()) == 24
    np.testing.assert_array_equal(
        network(s, H, 0.1).x, ide2net.precoder("ide2", T=12, output=output)(s, H, 0.1).x
    )
