"""Another set of occupied bins goes through each command, and stays apart from the usual one."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tests.helpers import problem

import ide2net
from ide2net.report.results import curves_of

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore:.*arrives after 5G's cyclic prefix"),
]

USUAL = "waveform=ofdm waveform.fft_size=32 waveform.subcarriers=20"
OTHER = "waveform=ofdm waveform.fft_size=32 waveform.bins=[-14..2,4,6..7]"
SPELLED = "-14..2 4 6..7"
EVALUATE = "EVALUATE model=zf snr_db=[4,8] simulation.max_channels=8 threads=1"


def test_shards_and_a_resumed_run_give_the_whole_result_and_never_join_the_usual_grids(
    cli, same, monkeypatch, interrupted_at
):
    monkeypatch.setattr("ide2net.simulation.evaluation.block_size", lambda *_: 2)
    cli(f"{EVALUATE} {OTHER} out=whole")
    for shard in range(2):
        cli(f"{EVALUATE} {OTHER} shard={shard} shards=2 out=part{shard}")
    cli("merge results=[part0,part1] out=merged")
    assert same("whole", "merged", ["ber.csv"])
    assert set(ide2net.read_results("merged").occupied_bins) == {SPELLED}

    cli(f"{EVALUATE} {USUAL} shard=1 shards=2 out=usual")
    assert "different evaluations" in cli.fails("merge results=[part0,usual] out=mixed")

    with interrupted_at(block=3), pytest.raises(SystemExit):
        cli(f"{EVALUATE} {OTHER} out=resumed")
    assert json.loads(Path("resumed/progress.json").read_text())["blocks"] > 0
    shifted = OTHER.replace("-14..2", "-15..1")
    assert "waveform" in cli.fails(f"{EVALUATE} {shifted} out=resumed")
    cli(f"{EVALUATE} {OTHER} out=resumed")
    assert same("whole", "resumed", ["ber.csv"])


def test_each_set_has_its_own_curve():
    def rows(snr_db, **grid):
        link = {"N": 8, "K": 2, "waveform": {"name": "ofdm", "fft_size": 32, **grid}}
        return ide2net.simulate({"p": "zf"}, snr_db, **link, max_channels=2, progress=False)

    tables = [rows(0, subcarriers=20), rows(4, bins=SPELLED), rows(8, bins="-10..9")]
    assert len(curves_of(pd.concat(tables), "snr_db")) == 3


def test_weights_pass_their_bins_on_to_evaluate_and_precode(cli):
    short = "training.epochs=1 training.validation_size=4 simulation.max_channels=2"
    said = cli(f"TRAIN model=ide2net_plus T=2 {OTHER} waveform.training_size=16 {short} out=run")
    assert "smaller grid ofdm(10 of 16, 60 kHz, bins" in said.err
    assert ide2net.load("run").waveform.bins == SPELLED
    quick = "QUICK snr_db=14 simulation.max_channels=2"
    cli(f"evaluate weights=run {quick} out=again")
    assert ide2net.read_results("again").occupied_bins[0] == SPELLED
    with pytest.warns(ide2net.MismatchWarning, match=f"trained for waveform=.*bins {SPELLED}"):
        cli(f"evaluate weights=run {USUAL} {quick} out=usual")
    assert "occupied_bins" not in ide2net.read_results("usual")

    s, H = problem(20, 2, 16)
    np.savez("data.npz", s=s, H=H)
    cli("precode weights=run input=data.npz out=x.npz")
    x, beta = (np.load("x.npz")[name] for name in ("x", "beta"))
    X = np.fft.fft(x, axis=0, norm="ortho")[np.r_[-14:3, 4, 6:8]]
    assert np.mean(np.abs(beta * np.einsum("skn,sn->sk", H, X) - s) ** 2) < 0.1
