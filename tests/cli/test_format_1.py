"""Files as format version 1 wrote them. They must open in every later release: never renew them."""

import json
import shutil

import pytest
from tests.helpers import DATA

import ide2net

SAMPLES = DATA / "format_1"


def test_weights_give_their_recorded_results():
    network, stored = ide2net.load(SAMPLES / "run"), ide2net.read_results(SAMPLES / "run")
    values = json.loads((SAMPLES / "run/weights.json").read_text())["parameters"]
    assert network.by_layer().tolist() == [values["gamma"], values["alpha"]]
    assert stored.ber.tolist() == [0.08411694358320768, 0.07012124474655146]
    rows = ide2net.simulate({"p": network}, [8, 14], N=16, K=2, max_channels=512, progress=False)
    assert rows.ber.tolist() == pytest.approx(stored.ber.tolist(), rel=0.01)


def test_an_unfinished_run_resumes(cli):
    shutil.copytree(SAMPLES / "unfinished", "run")
    training = "training.epochs=1 training.steps_per_epoch=20 training.validation_size=256"
    said = cli(
        f"train SMALL QUICK simulation.max_channels=512 T=3 test_snr_db=[8] {training} out=run"
    )
    assert "Resuming" in said.err
    assert ide2net.read_results("run").ber.equals(ide2net.read_results(SAMPLES / "run").ber)
    assert ide2net.load("run").by_layer().allclose(ide2net.load(SAMPLES / "run").by_layer())


def test_shards_merge(cli):
    shutil.copytree(SAMPLES, "old")
    cli("merge results=[old/shard0,old/shard1] out=merged")
    row = ide2net.read_results("merged").iloc[0]
    assert (row.channels, row.ber) == (512, pytest.approx(0.0392, rel=0.005))
