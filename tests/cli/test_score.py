"""What draw writes and another program solves, score measures as evaluate would have."""

import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat
from tests.helpers import DATA, ROOT, problem

import ide2net

pytestmark = pytest.mark.slow

SCORE = "score progress=false tracking.enabled=false figures=false"
OFDM = "waveform=ofdm waveform.fft_size=32 waveform.subcarriers=20"
FILTER = "waveform=nr waveform.bandwidth_mhz=5 waveform.fft_size=256 frontend=butterworth"


def variables(path):
    return {name: value for name, value in loadmat(path).items() if not name.startswith("__")}


def one_bit(r):
    return (np.sign(r.real) + 1j * np.sign(r.imag)) / np.sqrt(2 * len(r))


def matched(held):
    """The 1-bit matched filter, on arrays in MATLAB's order."""
    H = held.get("H", held.get("H_seen"))
    if "bins" not in held:
        return one_bit(np.einsum("knc,kvc->nvc", H.conj(), held["s"]))
    F = int(held["fft_size"].item())
    X = np.zeros((H.shape[1], F, *held["s"].shape[2:]), complex)
    X[:, held["bins"].ravel().astype(int)] = np.einsum("knsc,ksvc->nsvc", H.conj(), held["s"])
    return one_bit(np.fft.ifft(X, axis=1)) * np.sqrt(held["bins"].size / F)


def solved(cli, keys):
    cli(f"draw SMALL {keys} out=problems.mat")
    held = variables("problems.mat")
    held["x"] = matched(held)
    savemat("solved.mat", held)
    return held


def test_our_own_squid_from_a_mat_file_has_a_ratio_of_exactly_one(cli, mlflow_runs):
    cli("draw SMALL channels=300 snr_db=6 out=problems.mat")
    axes = "axes.H=[user,antenna,sample] axes.s=[user,vector,sample]"
    cli(f"precode input=problems.mat model=squid snr_db=6 {axes} out=x.mat")
    savemat("solved.mat", variables("problems.mat") | {"x": loadmat("x.mat")["x"]})
    cli("score input=solved.mat reference=squid figures=false progress=false out=run")
    rows = ide2net.read_results("run")
    assert rows.precoder.tolist() == ["x", "squid"]
    assert rows[["ratio", "ratio_low", "ratio_high"]].to_numpy().tolist() == [[1, 1, 1]] * 2
    (run,) = mlflow_runs().values()
    assert run.info.run_name.startswith("solved.mat") and run.data.params["N"] == "16"
    assert "identical" in cli("verify run=run").out


@pytest.mark.parametrize(
    ("link", "channels"),
    [
        ("channel=rician receiver=pilot epsilon=0.1 csi.told=true seed=3", 300),
        (f"{OFDM} waveform.prefix=1 csi=pilots", 18),
        (FILTER, 2),
        ("channel.path=h.npy channel.axes=[sample,time,user,antenna]", 3),
        pytest.param("code=ldpc code.length=32", 2, marks=pytest.mark.sionna),
    ],
    ids=["CSI error", "late paths", "filter", "drops", "code"],
)
def test_the_rows_are_those_of_evaluate(cli, link, channels):
    np.save("h.npy", problem(60, 2, 16)[1].reshape(20, 3, 2, 16))
    held = solved(cli, f"{link} snr_db=[2,8] channels={channels}")
    assert ("H" in held) == (link.startswith(("channel.path", "code")))
    assert ("error_variance" in held) == ("csi" in link)
    cli(f"{SCORE} input=solved.mat model=mrt out=scored")
    budget = f"simulation.max_channels={channels}"
    cli(f"EVALUATE {link} model=mrt snr_db=[2,8] {budget} figures=false out=evaluated")

    expected = ide2net.read_results("evaluated").drop(columns=["precoder", "model"])
    compared = expected.columns.difference(["spectrum", "emission"])  # which are rounded text
    for _, rows in ide2net.read_results("scored").groupby("precoder"):
        found = rows[compared].reset_index(drop=True)
        pd.testing.assert_frame_equal(found, expected[compared], rtol=1e-3)


def test_numpys_layout_has_the_same_problems_and_shards_merge(cli, no_figures):
    held = solved(cli, "channels=300 snr_db=8")
    cli("draw SMALL channels=300 snr_db=8 out=problems.npz")
    arrays = dict(np.load("problems.npz"))
    np.testing.assert_array_equal(arrays["H"], np.moveaxis(held["H"], 2, 0), strict=True)
    assert np.isin(held["x"].round(9), arrays["alphabet"].round(9)).all()
    np.savez("solved.npz", x=held["x"].T, **arrays)
    cli(f"{SCORE} input=solved.npz reference=mrt shards=2 shard=0,1 out=shards -m")
    cli("merge results=shards out=merged")
    rows = ide2net.read_results("merged")
    assert rows.ratio.tolist() == [1, 1] and rows.channels.tolist() == [300, 300]


def test_own_problems_with_a_struct_of_precoders_and_a_cell_of_falling_snrs(cli):
    s, H = problem(50, 2, 16)
    wf = ide2net.precoder("wf")
    by_snr = np.empty(2, object)
    by_snr[:] = [wf(s, H, noise_var).x.T for noise_var in (0.1, 10)]
    x = {"wiener": by_snr, "once": by_snr[0]}
    savemat("own.mat", {"H": np.moveaxis(H, 0, 2), "s": s.T, "x": x, "snr_db": [10, -10]})
    said = cli(f"{SCORE} input=own.mat reference=wf out=run").err
    assert "once has one x for all SNRs" in said
    ratio = ide2net.read_results("run").set_index(["precoder", "snr_db"]).ratio
    assert ratio["wiener", 10] == ratio["wiener", -10] == ratio["once", 10] == 1
    assert ratio["once", -10] != 1

    assert "3 dB is not among them" in cli.fails(f"{SCORE} input=own.mat snr_db=3")
    for key in ("epsilon=0.1", "channel=rician", "code=ldpc", "csi=pilots"):
        needs_draw = f"{key.partition('=')[0]} needs problems from the draw command"
        assert needs_draw in cli.refuses(f"{SCORE} input=own.mat {key}")


def test_a_file_that_is_not_as_it_was_drawn_is_refused(cli):
    held = solved(cli, "channels=20 snr_db=8 epsilon=0.1")

    def refusal(keys="", **changes):
        kept = {name: value for name, value in (held | changes).items() if value is not None}
        savemat("changed.mat", kept)
        return cli.refuses(f"{SCORE} input=changed.mat {keys}")

    newer = np.frombuffer(json.dumps({"format_version": 2}).encode(), np.uint8)
    assert "H in changed.mat is not the one" in refusal(H_seen=1.01 * held["H_seen"])
    assert "s in changed.mat is not the one" in refusal(s=-held["s"])
    assert "lacks setup" in refusal(setup=None)
    assert "not as draw wrote it" in refusal(setup=held["setup"][:-5])
    assert "upgrade" in refusal(setup=newer)
    assert "x is transposed: it is 20×16, and must be 16×1×20" in refusal(x=held["x"][:, 0].T)
    assert "another seed" in refusal("seed=1")
    assert "epsilon=0.1: drop" in refusal("epsilon=0")
    assert "drop simulation.max_channels" in refusal("simulation.max_channels=10")
    assert "called 'zf'" in refusal("variables.x=zf precoders=[zf]", zf=held["x"])
    assert "at most channels=61035" in cli.refuses("draw channels=1e5")
    assert "exists" in cli.refuses("draw SMALL out=solved.mat")


def test_a_file_of_the_first_format_is_still_scored(cli):
    cli(f"{SCORE} input={DATA / 'problems' / 'solved_1.mat'} reference=wf out=run")
    rows = ide2net.read_results("run")
    assert rows.ratio.tolist() == [1] * 4 and rows.modulation[0] == "qpsk"


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_the_example_solves_the_problems_in_octave(cli, monkeypatch):
    monkeypatch.setattr("ide2net.cli.commands.evaluate.if_drawable", lambda draw: [])
    cli("draw N=16 K=4 channels=64 vectors_per_channel=4 snr_db=[0,10] out=problems.mat")
    example = ROOT / "examples/own_precoder.m"
    assert example.read_text() in (ROOT / "docs/matlab.md").read_text(encoding="utf-8")
    # The second file is in Octave's HDF5, and has no record of the draws.
    script = f"source('{example}'); save('-hdf5', 'own.h5', 'H', 's', 'x', 'snr_db');"
    subprocess.run(["octave-cli", "--norc", "--no-history", "--eval", script], check=True)
    cli(f"{SCORE} input=solved.mat reference=wf out=drawn")
    cli(f"{SCORE} input=own.h5 reference=wf constellation=true figures=true out=own")
    drawn = ide2net.read_results("drawn")
    assert drawn.ratio.tolist() == [1] * 4
    assert ide2net.read_results("own").ber.tolist() == drawn.ber.tolist()
    points = pd.read_csv("own/constellation.csv")
    assert np.corrcoef(points.sent_re, points.noiseless_re)[0, 1] > 0.8
