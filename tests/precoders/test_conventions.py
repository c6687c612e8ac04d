"""Input that is off the conventions gets a warning, and input on them never does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tests.helpers import problem, same_vectors

import ide2net
from ide2net.link.constellations import MODULATIONS, constellation

pytestmark = pytest.mark.filterwarnings("error::ide2net.MismatchWarning")


@pytest.mark.parametrize("name", ["ide2net", "zf_inf", "wf", "c2po"])
def test_symbols_as_qammod_gives_them(name):
    s, H = problem(50, 4, 32)
    precoder, whole = ide2net.precoder(name), (s * 10**0.5).round()
    with pytest.warns(ide2net.MismatchWarning, match="symbol_energy"):
        precoder(whole, H, 0.04)
    right, scaled = precoder(s, H, 0.04), precoder(whole, H, 0.04, symbol_energy=10)
    assert same_vectors(right.x, scaled.x) >= 0.95
    assert np.median(scaled.beta / right.beta) == pytest.approx(10**0.5)


@pytest.mark.parametrize("s", [np.array([1 + 1j, 1 - 1j]), 0.3 * problem(40, 2, 1)[0]])
def test_other_symbols_off_unit_energy(s):
    with pytest.warns(ide2net.MismatchWarning, match="mean energy of"):
        ide2net.precoder("mrt")(s, problem(1, 2, 8)[1][0], 0.1)


@given(st.sampled_from(MODULATIONS), st.integers(1, 40), st.integers(1, 300), st.integers(0, 99))
def test_no_draw_from_a_unit_constellation_warns(name, vectors, points, seed):
    by_size = sorted(constellation(name).points, key=abs, reverse=seed % 2 == 0)
    s = np.random.default_rng(seed).choice(by_size[:points], (vectors, 3))
    assert ide2net.precoder("mrt")(s, problem(1, 3, 8)[1][0], 0.1).x.shape == (vectors, 8)


def test_noise_as_a_column():
    s, H = problem(5, 2, 8)
    with pytest.warns(ide2net.MismatchWarning, match=r"noise_var.reshape\(\[5\]\)"):
        ide2net.precoder("wf")(s, H, np.full((5, 1), 0.1))
    assert ide2net.precoder("wf")(s, H, np.full((3, 1), 0.1)).x.shape == (3, 5, 8)


def test_an_own_precoder_may_return_x_and_beta():
    squid = ide2net.precoder("squid")
    precoders = {"pair": lambda *inputs: tuple(squid(*inputs)), "squid": squid}
    ber = ide2net.simulate(precoders, N=16, K=2, max_channels=64, progress=False).ber
    assert ber[0] == pytest.approx(ber[1], rel=1e-4)


def test_numpy_options_and_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    options = {"T": np.int64(2), "beta0": np.float32(0.5), "tied": np.True_}
    network = ide2net.precoder("ide2net", frozen=np.array(["alpha"]), **options)
    ide2net.save(network, "~/w.json")
    assert [path.name for path in tmp_path.rglob("*")] == ["home", "w.json"]
    loaded = ide2net.load("~/w.json")
    assert (loaded.options["beta0"], loaded.tied, loaded.options["frozen"]) == (
        0.5,
        True,
        ["alpha"],
    )
