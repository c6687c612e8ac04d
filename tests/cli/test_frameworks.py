"""Hydra's flags and callbacks, and Lightning's callbacks and loggers, from the command line."""

import os
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import ide2net

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning"),
]
OWN_CALLBACK = """
from pathlib import Path
from hydra.experimental.callback import Callback

class Notes(Callback):
    def note(self, text):
        with Path("notes.txt").open("a") as file:
            print(text, file=file)

    def on_run_start(self, config, **others): self.note("run")
    def on_multirun_start(self, config, **others): self.note("sweep")
    def on_job_end(self, config, job_return, **others):
        finished = Path(config.hydra.runtime.output_dir, "ber.csv").exists()
        self.note(f"K={config.K}:{job_return.status.name}:{finished}")
"""


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


@pytest.mark.parametrize(
    "flags", ["--config-path mine --config-name small", "-cd mine -cn small", "-cp mine -cn bare"]
)
def test_a_primary_config_of_your_own(cli, same, flags):
    own = "N: 16\nK: 2\nsnr_db: 8\nmodel: {name: ide2net, T: 5, beta: adaptive}\n"
    write("mine/small.yaml", f"defaults: [evaluate, _self_]\n{own}")
    groups = "defaults: [schema/evaluate, {model: ide2net}, _self_]\n"
    write("mine/bare.yaml", groups + own)
    cli(f"evaluate {flags} QUICK out=own")
    cli("EVALUATE snr_db=8 T=5 model.beta=adaptive out=typed")
    assert same("own", "typed", ["ber.csv"])
    assert {path.name for path in Path().iterdir()} == {"mine", "own", "typed"}


def test_a_shown_config_runs_again_and_can_sweep(cli, same):
    write("mine/evaluate.yaml", cli("EVALUATE model=zf --cfg job").out)
    cli("evaluate --config-path mine -m seed=0,1 out=sweep")
    cli("EVALUATE model=zf seed=1 out=single")
    assert same("sweep/1", "single", ["ber.csv"])
    assert "not a folder" in cli.refuses("evaluate --config-path nowhere")
    assert "nothing" in cli.refuses("evaluate --config-name nothing")


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("ide2net train model=ide2n", "model=ide2net model=ide2net_plus model=ide2net_shaped"),
        ("ide2net train training.ep", "training.epochs="),
        ("ide2net evaluate channel=uma channel.pol", "channel.polarisation="),
        ("ide2net ev", "train evaluate plot precode draw score merge verify"),  # bash narrows it
    ],
)
def test_tab_completion(cli, monkeypatch, line, offered):
    monkeypatch.setenv("COMP_LINE", line)
    assert cli("-sc query=bash").out.strip() == offered


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_tab_completion_in_bash(spawn):
    script = """eval "$(ide2net -sc install=bash)"
COMP_LINE="ide2net evaluate receiver=pi" COMP_CWORD=2 hydra_bash_completion; echo "${COMPREPLY[@]}"
"""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    assert spawn(["bash", "-c", script], env={"PATH": path}).succeeds() == "receiver=pilot\n"


def test_hydras_callbacks_see_runs_sweeps_and_failures(spawn):
    write("mine/own_callback.py", OWN_CALLBACK)
    line = "EVALUATE -cd mine +hydra.callbacks.notes._target_=own_callback.Notes snr_db=8"
    spawn(f"{line} model=zf out=one").succeeds()
    spawn(f"{line} model=zf -m K=2,3 out=two").succeeds()
    assert spawn(f"{line} precoders=[zf] K=17 out=bad").wait() == 1
    assert Path("notes.txt").read_text().split() == [
        *("run", "K=2:COMPLETED:True"),
        *("sweep", "K=2:COMPLETED:True", "K=3:COMPLETED:True"),
        *("run", "K=17:FAILED:False"),
    ]


def test_lightnings_callbacks_and_loggers_from_config(cli):
    stop = "callbacks=early_stopping +callbacks.early_stopping.min_delta=1"
    cli(f"TRAIN T=2 training.epochs=9 {stop} logger=csv out=run")
    assert pd.read_csv("run/logs/version_0/metrics.csv").loss.count() == 4
    assert "identical" in cli("verify run=run").out
    assert "Cannot make nowhere.Stop" in cli.refuses("TRAIN +callbacks._target_=nowhere.Stop")


@pytest.mark.parametrize("entry", ["ide2net", "nno_c2po", {"name": "ide2net_plus", "T": [5, 10]}])
@pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning")
def test_a_name_means_the_same_in_the_library(cli, entry):
    typed = str(entry).replace("'", "").replace(" ", "")
    cli(f"EVALUATE snr_db=14 precoders=[{typed}] out=run")
    rows = ide2net.simulate({"a": entry}, N=16, K=2, max_channels=256, progress=False)
    columns = ["layers", "ber", "options", "train_seed"]
    assert rows[columns].equals(ide2net.read_results("run")[columns])
    assert rows.train_seed.notna().all()
