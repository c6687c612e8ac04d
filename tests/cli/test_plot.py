"""The plot command, judged by the table that it writes beside each figure."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from tests.helpers import DATA

import ide2net
from ide2net.report.studies import STUDIES


def curves(x, folder="figures"):
    table = pd.read_csv(f"{folder}/ber_vs_{x}.csv", index_col=x)
    return table[[name for name in table if f"{name}_plus" in table]]


@pytest.mark.slow
def test_the_documented_commands_in_sequence(cli):
    cli("TRAIN model=ide2net +T=20 out=run")
    cli("evaluate QUICK weights=run/weights.json 'snr_db=[8,14]' epsilon=0.05 out=eval")
    cli("evaluate QUICK model=squid N=64 K=8 modulation=qpsk seed=0 out=eval2")
    cli("plot 'results=[eval,eval2]' out=figures")
    assert list(curves("snr_db").count()) == [2, 10]
    assert Path("figures/ber_vs_snr_db.png").read_bytes().startswith(b"\x89PNG")
    assert Path("figures/ber_vs_snr_db.pdf").read_bytes().startswith(b"%PDF")
    cli("plot results=run out=learned")
    assert Path("learned/learned.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("swept", "x", "shape"),
    [
        ("model=ide2 T=2,4 snr_db=14", "layers", (2, 1)),
        ("model=zf snr_db=4,8", "snr_db", (2, 1)),
        ("model=zf,mrt epsilon=0,0.1 snr_db=14", "epsilon", (2, 2)),
        ("model=zf,mrt", "snr_db", (10, 2)),
        ("model=zf K=2,3 snr_db=14", "K", (2, 1)),
        ("model=zf modulation=qpsk,16qam", "snr_db", (10, 2)),
        ("model=ide2 model.alpha=0.5,0.9 snr_db=14", "model.alpha", (2, 1)),
    ],
)
def test_a_sweep_is_drawn_against_what_was_swept(cli, no_figures, swept, x, shape):
    cli(f"EVALUATE -m {swept} out=sweep")
    cli("plot results=sweep out=figures")
    assert curves(x).shape == shape and curves(x).notna().all(axis=None)


@pytest.mark.slow
def test_each_network_is_shown_where_it_was_trained(cli, no_figures):
    cli("TRAIN -m model=ide2net +T=2,3 snr_db=10,14 out=sweep")
    cli("plot results=sweep out=figures")
    assert curves("layers").shape == (2, 2)
    own = ide2net.read_results("sweep/2").set_index("snr_db").ber[10]
    assert curves("layers").ide2net_10_dB[3] == pytest.approx(own)
    cli("plot results=sweep x=snr_db out=by_snr")
    assert curves("snr_db", "by_snr").shape == (2, 2)


@pytest.mark.slow
def test_seeds_become_a_band(cli, no_figures):
    cli("TRAIN -m T=2,3 seed=0,1 out=sweep")
    cli("plot results=sweep out=figures")
    point = pd.read_csv("figures/ber_vs_layers.csv", index_col="layers").loc[3]
    own = [ide2net.read_results(f"sweep/{job}").set_index("snr_db").ber[14] for job in (2, 3)]
    assert [point.ide2net_seed_low, point.ide2net_seed_high] == pytest.approx(sorted(own))
    cli("plot results=sweep x=snr_db out=whole")
    assert curves("snr_db", "whole").shape == (10, 2)


def test_different_systems_never_share_a_curve(cli, no_figures):
    cli("EVALUATE model=zf snr_db=[0,4] out=a")
    cli("EVALUATE model=zf snr_db=[8,12] K=3 out=b")
    assert "differ in K" in cli("plot results=[a,b] out=figures").err
    assert dict(curves("snr_db").count()) == {"zf_K2": 2, "zf_K3": 2}
    assert "Choose from" in cli.refuses("plot results=[a,b] x=snr")


@pytest.mark.slow
def test_different_networks_are_not_averaged_as_seeds(cli, no_figures):
    cli("TRAIN T=2 out=es")
    cli("TRAIN T=2 training=ste seed=1 out=ste")
    cli("plot results=[es,ste] out=figures")
    assert list(curves("snr_db")) == ["ide2net_runes", "ide2net_runste"]
    for name, gamma in (("a", 0.5), ("b", 1.0)):
        ide2net.save(ide2net.precoder("ide2net", T=2, gamma=gamma), f"{name}.json")
    cli("EVALUATE -m weights=a.json,b.json out=sweep")
    cli("plot results=sweep out=both")
    assert curves("snr_db", "both").shape == (10, 2)


@pytest.fixture
def legends(monkeypatch):
    """The entries in the legend of each figure, by its name. No figure is saved."""
    found = {}

    def keep(figure, stem, style):
        found[stem.name] = [" ".join(text.get_text().split()) for text in figure.legends[0].texts]
        return []

    for module in ("curves", "parameters"):
        monkeypatch.setattr(f"ide2net.report.{module}.save", keep)
    return found


@pytest.mark.slow
def test_a_choice_of_curves_reaches_the_figures_and_the_table(cli, legends):
    shutil.copytree(DATA / "format_1", "old")
    both = "plot results=[old/run,old/networks]"
    cli(f"""{both} 'curves=[nno_c2po,{{name:ide2net,label:"α_1&5%"}}]' table_snr_db=14 out=a""")
    table = pd.read_csv("a/table.csv")
    assert [name.partition(",")[0] for name in table.Precoder] == ["NNO-C2PO", "NNO-C2PO", "α_1&5%"]
    assert table.iloc[2, 1:].to_dict() == {"BER at 14 dB": "7.01e-2 ±12%"}
    assert legends == {"ber_vs_snr_db": list(table.Precoder), "learned": ["α_1&5%"]}
    assert "identical (table.csv" in cli("verify run=a").out

    legends.clear()
    cli(f"{both} curves=nno_c2po out=b")
    assert list(legends) == ["ber_vs_snr_db"]
    assert '"ide2net_plus"' in cli.refuses(f"{both} curves=[zf] out=c")
    assert "from 0, 8, 14" in cli.refuses(f"{both} table_snr_db=3 out=c")


@pytest.mark.slow
def test_our_notes_appear_only_on_request(cli, legends):
    cli("TRAIN model=ide2net_plus T=2 weights=untrained test_snr_db=[] out=run")
    assert legends == {"ber_vs_snr_db": ["IDE2-Net+"], "learned": ["IDE2-Net+"]}
    cli("plot results=run style.notes=true out=noted")
    assert legends["ber_vs_snr_db"] == ["IDE2-Net+ (our extension)", "hollow: missed its precision"]
    assert "(our extension)" in Path("noted/table.md").read_text(encoding="utf-8")


def test_a_study_keeps_its_notes_and_refuses_what_would_change_it(cli, monkeypatch):
    styles = []
    monkeypatch.setitem(STUDIES, "quick", lambda results, out, style: styles.append(style) or [])
    shutil.copytree(DATA / "format_1/run", "study/train")
    line = "plot study=quick results=study out=report"
    for option in ("curves=[zf]", "table_snr_db=14", "style.notes=false"):
        assert f"error: {option.partition('=')[0]}" in cli.refuses(f"{line} {option}")
    cli(line)
    assert [style.notes for style in styles] == [True]
