"""The options of a user's network go with its weights from one command to the next."""

import json
import sys
from pathlib import Path

import pytest

import ide2net

pytestmark = pytest.mark.slow

CODE = """
import torch

import ide2net


class Net(torch.nn.Module):
    def __init__(self, invert=False, note=""):
        super().__init__()
        Net.note = note
        self.matrix = torch.linalg.pinv if invert else torch.adjoint
        self.turn = torch.nn.Parameter(torch.zeros(1))

    def forward(self, s, H, noise_var):
        r = (self.matrix(H) @ s[..., None])[..., 0]
        return ide2net.Projection()(r * torch.exp(1j * self.turn))
"""
OWN = "--config-dir mine snr_db=14 figures=false"
ENTRY = "_target_:with_options.Net,weights:run"


@pytest.fixture
def trained_ber(cli, monkeypatch):
    """Trains with another option than the YAML's into `run`."""
    Path("mine/model").mkdir(parents=True)
    Path("mine/with_options.py").write_text(CODE)
    Path("mine/model/net.yaml").write_text("_target_: with_options.Net\ninvert: false\n")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    cli(f"TRAIN {OWN} model=net model.invert=true training=ste test_snr_db=[] out=run")
    yield ide2net.read_results("run").ber[0]
    sys.modules.pop("with_options", None)


def ber(cli, words):
    cli(f"EVALUATE {OWN} {words} out=again overwrite=true")
    return ide2net.read_results("again").ber[0]


def test_the_options_are_restored_unless_they_are_set(cli, trained_ber):
    assert ber(cli, "model=net weights=run") == trained_ber
    assert ber(cli, f"precoders=[{{{ENTRY}}}]") == trained_ber
    for words in (
        "model=net weights=run model.invert=false",
        f"precoders=[{{{ENTRY},invert:false}}]",
    ):
        with pytest.warns(ide2net.MismatchWarning, match="invert=True but is used with invert=F"):
            assert ber(cli, words) > 1.5 * trained_ber


@pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning")
@pytest.mark.parametrize(
    ("stored", "received"),
    [("${oc.env:PATH}", "${oc.env:PATH}"), ({"_target_": "builtins.dict"}, "")],
)
def test_a_stored_option_is_never_run_as_a_config(cli, trained_ber, stored, received):
    content = json.loads(Path("run/weights.json").read_text())
    content["arguments"]["note"] = stored
    Path("run/weights.json").write_text(json.dumps(content))
    assert ber(cli, "model=net weights=run") == trained_ber
    assert sys.modules["with_options"].Net.note == received


def test_weights_without_their_code_get_one_answer_that_works(cli, trained_ber):
    named = cli.fails(f"EVALUATE {OWN} precoders=[{{name:net,weights:run}}] out=e")
    assert named == cli.fails(f"EVALUATE {OWN} precoders=[{{weights:run}}] out=e")
    assert "{_target_:module.Class,weights:...}" in named
