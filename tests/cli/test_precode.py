"""The precode command gives what the library gives, in the layout of its input."""

import numpy as np
import pytest
import scipy.io

import ide2net

RNG = np.random.default_rng(0)
H = RNG.standard_normal((5, 2, 16, 2)) @ [1, 1j]
S = RNG.choice([-1, 1], (5, 2, 2)) @ [1, 1j] / np.sqrt(2)
COMMAND = "precode model=ide2 T=5 snr_db=10"


def expected(s, H):
    return ide2net.precoder("ide2", T=5)(s, H, 0.1)


@pytest.mark.parametrize(
    ("s", "H"),
    [(S, H), (S, H[0]), (S[0], H), (S[0], H[0])],
    ids=["pairs", "one H", "one s", "one of each"],
)
def test_numpy_layouts(cli, s, H):
    np.savez("in.npz", H=H, s=s)
    cli(f"{COMMAND} input=in.npz out=x.npz")
    with np.load("x.npz") as found:
        np.testing.assert_array_equal(found["x"], expected(s, H).x, strict=True)
        np.testing.assert_allclose(found["beta"], expected(s, H).beta)


@pytest.mark.parametrize(
    ("stored", "axes", "s", "H"),
    [
        ((S.T, H.transpose(1, 2, 0)), "axes.H=[user,antenna,sample] axes.s=[user,sample]", S, H),
        ((S.T, H[0]), "axes.H=[user,antenna] axes.s=[user,sample]", S, H[0]),
        ((S[:1].T, H.T), "axes.H=[antenna,user,sample] axes.s=[user]", S[0], H),
        ((S[:1].T, H.T), "axes.H=[antenna,user,sample] axes.s=[user,sample]", S[0], H),
        ((S[:1].T, H[0]), "", S[0], H[0]),
    ],
    ids=["pairs", "one H", "one s", "one s as a column", "one of each"],
)
def test_matlab_layouts(cli, stored, axes, s, H):
    scipy.io.savemat("in.mat", dict(zip("sH", stored, strict=True)))
    cli(f"{COMMAND} input=in.mat {axes} out=x.mat")
    found, (x, beta) = scipy.io.loadmat("x.mat"), expected(s, H)
    np.testing.assert_array_equal(found["x"], np.atleast_2d(x).T)
    np.testing.assert_allclose(found["beta"].ravel(), np.ravel(beta))


def test_weights_and_other_variable_names(cli):
    ide2net.save(ide2net.precoder("ide2net", T=3, gamma=0.4, alpha=0.3), "w.json")
    np.savez("in.npz", G=H, u=S)
    cli("precode input=in.npz weights=w.json variables.H=G variables.s=u out=folder")
    with np.load("folder/precoded.npz") as found:
        np.testing.assert_array_equal(found["x"], ide2net.load("w.json")(S, H, 10**-1.4).x)


def test_nothing_is_guessed_or_overwritten(cli):
    scipy.io.savemat("in.mat", {"H": H, "s": S})
    np.savez("in.npz", H=H, s=S)
    assert "axes.H=" in cli.refuses(f"{COMMAND} input=in.mat")
    assert "exists" in cli.refuses(f"{COMMAND} input=in.npz out=in.mat")
    assert "exists" in cli.refuses(f"{COMMAND} input=in.npz out=in.npz overwrite=true")
    assert "does not fit" in cli.fails(f"{COMMAND} input=in.mat axes.H=[user] axes.s=[user]")
