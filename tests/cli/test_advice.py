"""What an error or the help advises can be typed, and mends the mistake."""

import re
from pathlib import Path

import numpy as np
import pytest
from tests.helpers import problem

import ide2net
from ide2net.cli.schema import COMMANDS

pytestmark = pytest.mark.slow
RUN = "evaluate QUICK model=zf snr_db=8 figures=false simulation.max_channels=2"
NR = "waveform=nr waveform.bandwidth_mhz=5 waveform.fft_size=256"
FILE = "channel.path=h.npy channel.axes=[sample,user,subcarrier,antenna]"


def save_subcarriers(count, empty=0):
    H = problem(4, 2, count * 8)[1].reshape(4, 2, count, 8)
    np.save("h.npy", np.pad(H, [(0, 0), (0, 0), (empty, 0), (0, 0)]))


@pytest.mark.parametrize("empty", [0, 4])
def test_the_advice_for_other_subcarriers_than_5gs_can_be_followed(cli, empty):
    save_subcarriers(72, empty)
    line = f"{RUN} {FILE} waveform=nr"
    advised = re.findall(r"[\w.]+=\w+", cli.fails(line))
    cli(f"{line} {' '.join(advised)} out=run")
    assert ide2net.read_results("run").subcarriers[0] == 72


def test_the_advice_for_5gs_prefix_can_be_followed(cli):
    save_subcarriers(132)
    advised = re.findall(r"[\w.]+=\w+", cli.fails(f"{RUN} {FILE} {NR}"))
    cli(f"{RUN} {FILE} {NR} {' '.join(advised)} out=run")
    assert ide2net.read_results("run").subcarriers[0] == 132


@pytest.mark.parametrize(
    "table",
    [
        "0,0.5\n5,3.5,1\n9,40.5\n",
        "0,x1y\n5,3.5\n9,40.5\n",
        "0,1\n5,3.5\n9,40.5\n",
        "1,0,0.5\n2,5,3.5\n3,9,40.5\n",
    ],
)
def test_a_faulty_filter_names_no_key_of_the_channel(cli, table):
    Path("filter.csv").write_text(table)
    error = cli.refuses(f"{RUN} SMALL {NR} frontend=table frontend.table=filter.csv")
    assert "filter.csv" in error and "channel." not in error


def test_a_filter_may_have_a_row_for_each_megahertz(cli, record):
    Path("filter.csv").write_text("0,0.0\n1,0.1\n2,0.5\n3,20.5\n")
    cli(f"{RUN} SMALL {NR} frontend=table frontend.table=filter.csv out=run")
    assert record("run")["config"]["frontend"]["table"] == [[0, 0], [1, 0.1], [2, 0.5], [3, 20.5]]


@pytest.mark.parametrize("command", COMMANDS)
def test_only_a_command_that_sweeps_offers_to(cli, command):
    can_sweep = command in ("train", "evaluate", "score")
    assert ("\n  -m " in cli(f"{command} --help").out) == can_sweep
    assert (" -m " in cli.refuses(f"{command} overwrite=true,false")) == can_sweep


def test_precode_takes_a_panel(cli):
    s, H = problem(5, 2, 12)
    np.savez("flat.npz", s=s, H=H)
    np.savez("panel.npz", s=s, H=H.reshape(5, 2, 3, 4).transpose(2, 0, 1, 3))
    cli("precode model=zf input=flat.npz out=a.npz")
    axes = "axes.H=[row,sample,user,column] axes.s=[sample,user]"
    cli(f"precode model=zf input=panel.npz {axes} out=b.npz")
    np.testing.assert_array_equal(np.load("a.npz")["x"], np.load("b.npz")["x"])
