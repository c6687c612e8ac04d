"""The commands on a 5G carrier behind a filter."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import sigmf
from tests.helpers import on_bins, problem, receive

import ide2net

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning")]

NR = "waveform=nr waveform.bandwidth_mhz=5 waveform.fft_size=256"
LINK = f"{NR} frontend=butterworth snr_db=10 simulation.max_channels=4"
TABLE = f"{NR} frontend=table model=zf snr_db=10 simulation.max_channels=2"
ROWS = "[[0,0],[2.5,3],[5,30.5]]"


def test_an_evaluation_gives_verdicts_a_figure_and_mlflow_metrics(cli, mlflow_runs):
    said = cli(f"EVALUATE {LINK} precoders=[zf,zf_inf] tracking.enabled=true out=run")
    verdicts = said.out.split("\n\n")[1].splitlines()
    assert re.search(r"fail: emission mask, -\d+\.\d .* dB at [+-]\d.* MHz$", verdicts[1])
    assert "medium-range station at 47 dBm" in verdicts[3] and "ACLR of 45 dB" in verdicts[3]
    rows = ide2net.read_results("run")
    assert list(rows.aclr_verdict) == ["fail", "pass"] and set(rows.format_version) == {4}
    spectrum = pd.read_csv("run/emission.csv")
    assert spectrum.mhz.abs().max() > 12 and Path("run/emission.png").exists()
    (run,) = mlflow_runs().values()
    assert run.data.metrics["aclr_db/zf_eps0"] == rows.aclr_db[0]


def test_shards_merge_and_verify_sees_a_changed_aclr(cli, no_figures):
    line = f"EVALUATE {LINK} model=zf simulation.max_channels=32 simulation.stop_early=false"
    cli(f"{line} out=whole")
    for shard in (0, 1):
        cli(f"{line} shard={shard} shards=2 out=part{shard}")
    cli("merge results=[part0,part1] out=merged")
    assert Path("merged/ber.csv").read_text() == Path("whole/ber.csv").read_text()

    shutil.copytree("whole", "changed")
    rows = pd.read_csv("changed/ber.csv")
    rows.assign(aclr_db=rows.aclr_db + 3).to_csv("changed/ber.csv", index=False)
    cli("verify run=whole")
    with pytest.raises(SystemExit):
        cli("verify run=changed")


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n2.5,3\n5,30.5\n",
        "\ufeffFrequency (MHz);Attenuation (dB)\r\n0;0\r\n2,5;3\r\n5;30,5\r\n",
        "# from a data sheet\n0\t0\n2.5\t3\n5\t30.5\n\n",
    ],
)
def test_a_filters_file_is_recorded_as_its_rows(text, cli, no_figures, record, same):
    Path("filter.csv").write_text(text, encoding="utf-8", newline="")
    cli(f"EVALUATE {TABLE} frontend.table=filter.csv out=file")
    cli(f"EVALUATE {TABLE} frontend.table={ROWS} out=typed")
    assert same("file", "typed", ["ber.csv"])
    assert record("file")["config"]["frontend"]["table"] == [[0, 0], [2.5, 3], [5, 30.5]]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("evaluate frontend=butterworth", "use waveform=nr"),
        ("evaluate model=ide2net_shaped", "no narrowband form"),
        ("evaluate model=ide2net_shaped waveform=nr", "needs a filter"),
        ("evaluate model=c2po waveform=nr frontend=butterworth", "c2po has no form for OFDM"),
        ("evaluate model=ide2net_shaped waveform=nr frontend=butterworth T=10", "take T=20"),
        ("evaluate model=zf waveform=nr frontend=table frontend.table=none.csv", "none.csv"),
        ("evaluate model=zf waveform=nr waveform.bandwidth_mhz=100 waveform.fft_size=2048", "3334"),
        ("train model=ide2net_plus waveform=nr training.aclr_db=30", "needs a filter"),
    ],
)
def test_mistakes_are_refused_by_name(line, words, cli):
    assert words in cli.fails(f"{line} SMALL QUICK")


def test_weights_bring_their_transmitter_with_them(cli, no_figures):
    link = f"{LINK} frontend.order=3 alphabet=2bit"
    brief = "training.validation_size=2 training.batch_size=1 test_snr_db=[]"
    cli(f"TRAIN {brief} model=ide2net_shaped T=3 {link} training.aclr_db=20 out=trained")
    cli("evaluate QUICK weights=trained snr_db=10 simulation.max_channels=4 out=again")
    pd.testing.assert_frame_equal(ide2net.read_results("again"), ide2net.read_results("trained"))
    said = cli("evaluate QUICK weights=trained frontend.order=4 simulation.max_channels=1 snr_db=9")
    assert "frontend=butterworth(order=4)" in said.err


def test_precode_writes_what_is_radiated_and_its_beta(cli):
    s, H = problem(3 * 132, 2, 16)
    s, H = s.reshape(3, 132, 2), H.reshape(3, 132, 2, 16)
    np.savez("in.npz", s=s, H=H)
    cli(f"precode input=in.npz model=zf_inf {NR} frontend=butterworth out=x.npz")
    out = np.load("x.npz")
    z = receive(H, on_bins(out["radiated"], 132))
    np.testing.assert_allclose(out["beta"][:, None, None] * z, s, atol=1e-4)
    np.testing.assert_allclose(np.sum(abs(out["radiated"]) ** 2, (1, 2)), 132, rtol=1e-3)


@pytest.mark.parametrize("name", ["zf", "zf_shaped"])
def test_precode_writes_the_stream_as_integer_codes(name, cli):
    s, H = problem(3 * 132, 2, 4)
    s, H = s.reshape(3, 132, 2), H[:132]
    np.savez("in.npz", s=s, H=H)
    line = f"precode input=in.npz model={name} alphabet=3bit {NR} frontend=butterworth stream=true"
    for suffix in ("npz", "mat", "sigmf"):
        cli(f"{line} out=samples.{suffix}")
    grid = {"name": "nr", "bandwidth_mhz": 5, "fft_size": 256}
    precoder = ide2net.precoder(name, alphabet="3bit", waveform=grid, frontend="butterworth")
    wanted = ide2net.stream(precoder, s, H, 10**-1.4)

    stored = np.load("samples.npz")
    codes = stored["codes"]
    assert codes.dtype == np.int16 and set(codes.ravel()) <= set(range(-7, 8, 2))
    np.testing.assert_allclose(codes @ [1, 1j] * abs(wanted.real).min(), wanted, atol=1e-6)
    np.testing.assert_array_equal(stored["samples"], wanted)
    assert (stored["sample_rate_hz"], stored["prefix"], stored["fft_size"]) == (7.68e6, 18, 256)
    np.testing.assert_array_equal(scipy.io.loadmat("samples.mat")["codes"], codes)
    recording = sigmf.fromfile("samples.sigmf", autoscale=False)
    assert recording.get_global_field("core:sample_rate") == 7.68e6
    np.testing.assert_array_equal(recording.read_samples(), codes @ [1, 1j])


def test_a_stream_of_ideal_dacs_has_no_codes_and_one_of_several_channels_is_refused(cli):
    s, H = problem(2 * 132, 2, 4)
    np.savez("one.npz", s=s[:132], H=H[:132])
    np.savez("two.npz", s=s.reshape(2, 132, 2), H=H.reshape(2, 132, 2, 4))
    line = f"precode model=zf_inf {NR} frontend=butterworth"
    cli(f"{line} input=one.npz stream=true out=ideal.npz")
    cli(f"{line} input=one.npz stream=true out=ideal.sigmf")
    assert "codes" not in np.load("ideal.npz")
    samples = sigmf.fromfile("ideal.sigmf").read_samples()
    np.testing.assert_array_equal(samples, np.load("ideal.npz")["samples"])
    assert "H holds 2" in cli.fails(f"{line} input=two.npz stream=true")
    assert "add stream=true" in cli.fails(f"{line} input=one.npz out=x.sigmf")


@pytest.mark.slow
def test_a_design_runs_with_phases_as_it_did_when_it_was_released(cli):
    small = "experiment=design/2bit alphabet=psk simulation.max_channels=1 figures=false"
    cli(f"EVALUATE {small} waveform.bandwidth_mhz=5 waveform.fft_size=1024 out=run")
    assert ide2net.read_results("run").precoder.tolist() == ["zf", "ide2net_shaped"]
    assert "needs DACs" in cli.fails(f"EVALUATE {small} precoders=[zf_shaped]")
