"""The table of any results, and the choice of curves, on rows that are written out here."""

import csv
import re
import shutil
import string
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from tests.helpers import DATA

from ide2net import InputError, read_results
from ide2net.cli.gathering import read_together
from ide2net.formats.results import results_frame, write_table
from ide2net.report.choosing import choose_curves
from ide2net.report.latex import as_latex
from ide2net.report.paper_table import paper_table
from ide2net.report.results import plot_results
from ide2net.report.style import Style
from ide2net.report.tables import markdown

NAN = float("nan")
HOSTILE = r"_a_b 50% & \ { } # $x^2$ ~ < | αβΩ µμ"
USUAL = read_results(DATA / "format_1/run").iloc[0].to_dict() | {"train_snr_db": ""}
COUNTS = {"multiplications": 87040, "channel_multiplications": 2048, "parameters": 40}
COUNTS |= {"operations": 170000, "channel_operations": 4000, "not_counted": ""}
UNCOUNTED = dict.fromkeys(COUNTS, NAN) | {"parameters": 0, "not_counted": "it is NumPy code"}
WATTS = {"dac_watts": 0.2, "processing_watts": 1, "amplifier_watts": NAN, "watts": 1.48}
WATTS |= {"bits_per_joule": 1e9, "watts_leave_out": "amplifiers"}
PER_VECTOR = "Complex multiplications per vector"


def row(precoder, ber=1e-3, layers=None, snr_db=14, **others):
    rate = {"ber": ber, "ber_low": 0.97 * ber, "ber_high": 1.045 * ber, "status": "ok"}
    point = {"precoder": precoder, "layers": layers, "snr_db": snr_db, "train_seed": None}
    return USUAL | point | rate | others


def bound(precoder, **others):
    return row(precoder, 3e-3, **others) | {"ber_low": 0, "ber_high": 3e-3, "status": "upper_bound"}


def gain(db, reference="squid", depth=50):
    ends = {"gain_db": db, "gain_low": db - 0.1, "gain_high": db + 0.2}
    return ends | {"reference": reference, "reference_layers": depth, "target_ber": 1e-3}


def kernel(microseconds):
    return {"microseconds": microseconds, "ran_as": "kernel"}


def runs(*rows_of_each):
    return pd.concat(map(results_frame, rows_of_each), ignore_index=True)


def columns(rows, x="snr_db", **options):
    return paper_table(rows, x, **options).cells.to_dict("list")


@pytest.fixture
def figures(monkeypatch):
    """The figures that were drawn, by their names. None of them is saved."""
    drawn = {}

    def keep(figure, stem, style):
        drawn[stem.name] = figure
        return []

    for module in ("curves", "further_metric", "spectrum", "emission"):
        monkeypatch.setattr(f"ide2net.report.{module}.save", keep)
    return drawn


def legend(figure):
    return [" ".join(text.get_text().split()) for text in figure.legends[0].texts]


def test_results_with_only_a_ber_have_only_its_column():
    wide = {"ber_low": 4e-5, "ber_high": 3e-4, "status": "imprecise"}
    rows = runs([row("ide2net_plus", 1.234e-4), row("mine", 1e-4, **wide), bound("zf_inf")])
    plain = paper_table(rows, "snr_db")
    assert plain.cells.to_dict("list") == {
        "Precoder": ["IDE2-Net+", "mine", "ZF, ideal DACs"],
        "BER at 14 dB": ["1.23e-4 ±5%", "1.00e-4 (4.0e-5 to 3.0e-4)", "< 3.00e-3"],
    }
    assert "95%" in plain.footnotes[0] and "upper bound" in plain.footnotes[1]
    noted = columns(rows, notes=True)
    assert noted["Precoder"][0] == "IDE2-Net+ (our extension)"
    assert noted["BER at 14 dB"][1].endswith("imprecise")


def test_an_interval_that_is_wider_below_is_not_understated():
    blocks = {"bler": 1.0, "bler_low": 0.895, "bler_high": 1.0, "bler_status": "ok"}
    assert columns(runs([row("zf", **blocks)]))["BLER at 14 dB"] == ["1.00e+0 ±11%"]


@pytest.mark.slow
def test_costs_are_read_gathered_drawn_and_tabulated(tmp_path, figures):
    own = {"microseconds": 812.4, "ran_as": "own code"} | WATTS | {"watts": NAN}
    files = {
        "a": [
            row("ide2", **COUNTS, **kernel(12), **WATTS),
            row("ide2", snr_db=8, **COUNTS, **kernel(13), **WATTS | {"bits_per_joule": 5e8}),
            row("mine", **UNCOUNTED, **own),
        ],
        "b": [row("ide2", snr_db=10), row("zf")],
        "c": [row("mrt", **kernel(NAN), **WATTS | {"watts": 130.2, "watts_leave_out": ""})],
    }
    for name, rows in files.items():
        write_table(tmp_path / f"{name}.csv", results_frame(rows))
    rows, x, _ = read_together([tmp_path / f"{name}.csv" for name in files])
    table = columns(rows, x)
    assert dict(list(table.items())[4:]) == {
        PER_VECTOR: ["87040", "not known", "", ""],
        "Complex multiplications per channel": ["2048", "not known", "", ""],
        "Learned parameters": ["40", "0", "", ""],
        "Time per vector (µs)": ["12.5 (kernel)", "812 (own code)", "", "not known (kernel)"],
        "Modelled power without amplifiers (W)": ["1.48", "not known", "", ""],
        "Modelled power (W)": ["", "", "", "130"],
    }
    plot_results(rows, tmp_path, x=x)
    assert {name: legend(figures[name]) for name in figures} == {"ber_vs_snr_db": table["Precoder"]}
    assert "NumPy" not in str(paper_table(rows, x).footnotes)
    assert "mine: it is NumPy code" in paper_table(rows, x, notes=True).footnotes[-1]


def test_unlike_costs_are_never_averaged():
    torch = {"microseconds": 300, "ran_as": "torch", "seed": 1, **COUNTS, "multiplications": 9e4}
    narrow = [row("zf", **COUNTS, **kernel(2)), row("zf", **torch)]
    table = columns(runs(narrow, [row("zf", waveform="ofdm", **kernel(900))]))
    assert table[PER_VECTOR] == ["87040–90000", ""]
    assert table["Time per vector (µs)"] == ["2 (kernel), 300 (torch)", ""]
    assert table["Time per OFDM symbol (µs)"] == ["", "900 (kernel)"]
    assert columns(runs(narrow[:1]))["Time per vector (µs)"] == ["2"]


def test_each_reference_and_target_has_its_own_gains():
    first = [row("ide2", **gain(1.0)), row("zf", **gain(NAN)), row("squid", **gain(0))]
    needed = {"target_ber": 0.01, "snr_needed_db": 9, "snr_needed_low": 8, "snr_needed_high": NAN}
    table = columns(runs(first, [row("mrt", **gain(-2, "wf", None))], [row("c2po", **needed)]))
    over_squid = ["+1.00 (+0.90 to +1.20)", "not known", "reference", "", ""]
    assert dict(list(table.items())[2:]) == {
        "Gain over SQUID (T=50) at BER 0.001 (dB)": over_squid,
        "Gain over WF, quantised at BER 0.001 (dB)": ["", "", "", "-2.00 (-2.10 to -1.80)", ""],
        "SNR for BER 0.01 (dB)": ["", "", "", "", "9.00 (interval not known)"],
    }


def test_seeds_show_their_range_and_none_is_dropped():
    ide2 = [row("ide2", 1e-3, **gain(1)), row("ide2", 3e-3, seed=1, **gain(2))]
    zf = [row("zf", 2e-3, **gain(1)), bound("zf", seed=1, **gain(NAN))]
    _, bers, gains = columns(runs(ide2, zf)).values()
    assert bers == [
        "2.00e-3 ±5%, 2 seeds: 1.0e-3 to 3.0e-3",
        "1.00e-3 (9.7e-4 to 2.5e-3), 2 seeds: 0 to 2.0e-3",
    ]
    assert gains == ["+1.50 (+1.40 to +1.70), 2 seeds: +1.00 to +2.00", "not known"]


def test_against_another_axis_each_point_has_a_line():
    jobs = [
        [row("ide2", 0.1 / T, T, **gain(0, "ide2", T)), row("zf", **gain(-T, "ide2", T))]
        for T in (2, 4)
    ]
    over_both = "-2.00 (-2.10 to -1.80) over T=2; -4.00 (-4.10 to -3.80) over T=4"
    assert columns(runs(*jobs), "layers") == {
        "Precoder": ["IDE2", "IDE2", "ZF, quantised"],
        "T": ["2", "4", ""],
        "BER at 14 dB": ["5.00e-2 ±5%", "2.50e-2 ±5%", "1.00e-3 ±5%"],
        "Gain over IDE2 at BER 0.001 (dB)": ["reference", "reference", over_both],
    }
    rows = runs([row("ide2", 1 / T / snr, T, snr) for snr in (5, 10) for T in (2, 4)])
    assert columns(rows, "layers")["SNR (dB)"] == ["5", "5", "10", "10"]
    assert columns(rows, "layers", snr_db=[10])["BER at 10 dB"] == ["5.00e-2 ±5%", "2.50e-2 ±5%"]


def test_the_snrs_of_a_table():
    rows = runs([row("zf", snr_db=snr) for snr in (0, 5, 13, 20)], [row("mrt", snr_db=5)])
    assert list(columns(rows))[1:] == ["BER at 5 dB", "BER at 13 dB"]
    assert columns(rows, snr_db=[20])["BER at 20 dB"] == ["1.00e-3 ±5%", ""]
    with pytest.raises(InputError, match="table_snr_db=14: choose from 0, 5, 13, 20"):
        columns(rows, snr_db=[14])


@pytest.fixture
def compared():
    depths = [row("ide2", layers=T, **gain(1)) for T in (5, 20)]
    return runs([*depths, row("zf", **gain(-1)), row("squid", layers=50, **gain(0))])


def test_curves_are_chosen_ordered_and_renamed(compared):
    entries = ["ide2, T=20", {"name": "squid", "label": "B"}, {"name": "ide2, T=5", "label": "A"}]
    table = columns(choose_curves(compared, "snr_db", entries))
    assert table["Precoder"] == ["IDE2, T=20", "B", "A"]
    assert table["Gain over B (T=50) at BER 0.001 (dB)"][1] == "reference"
    both = choose_curves(compared, "snr_db", [{"name": "ide2", "label": "A"}])
    assert columns(both)["Precoder"] == ["A, T=5", "A, T=20"]


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (["sqid"], 'mean "squid"? Choose from: "ide2", "zf", "squid", "ide2, T=5", "ide2, T=20"'),
        ([7], "No curve is named '7'"),
        ([], "nothing to draw"),
        (["ide2", "ide2, T=5"], "'ide2, T=5' twice"),
        (["zf", {"name": "squid", "label": "ZF, quantised"}], "2 curves the name"),
        ([{"name": "zf", "label": " "}], "is empty"),
        ([{"name": "zf", "lable": "A"}], "'curves.lable'. Did you mean label?"),
        ([{"label": "A"}], "mapping with 'name'"),
    ],
)
def test_a_wrong_entry_is_refused(compared, entries, message):
    with pytest.raises(InputError, match=re.escape(message)):
        choose_curves(compared, "snr_db", entries)


def test_a_label_that_is_a_built_in_name_stays_apart():
    assert columns(runs([row("squid"), row("SQUID")]))["Precoder"] == ["squid", "SQUID"]


@pytest.mark.slow
def test_all_figures_show_the_chosen_curves_without_notes(tmp_path, figures):
    rate = {"rate": 2, "rate_low": 1.9, "rate_high": 2.1}
    blocks = {"bler": 0.1, "bler_low": 0.09, "bler_high": 0.11, "bler_status": "ok"}
    radiated = read_results(DATA / "format_4/run").iloc[0].to_dict() | rate | blocks
    rows = runs([radiated | {"precoder": name} for name in ("ide2net_plus", "mrt", "zf")])
    entries = [{"name": "zf", "label": "_A"}, "ide2net_plus"]
    plot_results(choose_curves(rows, "snr_db", entries), tmp_path)
    assert len(figures) == 5
    for figure in figures.values():
        names = [name.removesuffix(", 10 dB") for name in legend(figure)]
        assert names[:2] == ["_A", "IDE2-Net+"] and "MRT" not in str(names)
    assert "2_IDE2_Net_our_extension" in pd.read_csv(tmp_path / "rate_vs_snr_db.csv")


@pytest.mark.parametrize("notes", [None, True])
def test_a_bound_is_always_explained_and_a_hollow_marker_only_drawn_if_it_is(
    tmp_path, figures, notes
):
    rows = runs([row("ide2net_plus", status="imprecise"), bound("zf")])
    plot_results(rows, tmp_path, Style(notes=notes))
    (figure,) = figures.values()
    text = str(legend(figure))
    drawn = [line for line in figure.axes[0].lines if len(line.get_xdata())]
    is_hollow = any(line.get_markerfacecolor() == "white" for line in drawn)
    assert [is_hollow, "hollow" in text, "extension" in text] == [bool(notes)] * 3
    assert "upper bound" in text
    assert pd.read_csv(tmp_path / "ber_vs_snr_db.csv").ide2net_plus_status[0] == "imprecise"


@pytest.mark.slow
def test_own_labels_differ_in_colour_in_every_figure(tmp_path, figures):
    radiated = read_results(DATA / "format_4/run").iloc[0].to_dict()
    radiated |= {"rate": 2, "rate_low": 1.9, "rate_high": 2.1}
    labels = [f"mine{number}" for number in range(7)]  # one more than there are spare colours
    plot_results(runs([radiated | {"precoder": label} for label in labels]), tmp_path)
    assert len(figures) == 4
    for figure in figures.values():
        assert len({line.get_color() for line in figure.legends[0].legend_handles[:7]}) == 7


@given(st.text(string.punctuation + "ab α", min_size=1).filter(str.strip))
@example(HOSTILE)
@example("__init__ ~~a~~ ![b](c) &amp;")
def test_a_markdown_reader_sees_a_label_as_it_was_typed(label):
    tokens = MarkdownIt("js-default").parse(markdown(pd.DataFrame({"name": [label]})))
    _, cell = (token.children for token in tokens if token.type == "inline")
    assert [(part.type, part.content) for part in cell] == [("text", " ".join(label.split()))]


def test_a_spreadsheet_sees_a_label_as_text(tmp_path):
    labels = [HOSTILE, '=1+1,"a"']
    paper_table(runs([row(label) for label in labels]), "snr_db").write(tmp_path / "table")
    with (tmp_path / "table.csv").open(encoding="utf-8") as file:
        assert [line[0] for line in csv.reader(file)] == ["Precoder", HOSTILE, '\'=1+1,"a"']


def test_latex_spells_letters_and_names_those_that_it_lacks(caplog):
    assert as_latex("Ωλé--中") == r"$\Omega$$\lambda$\'{e}-{}-(U+4E2D)"
    assert "'中'" in caplog.text


def compiled(table, folder):
    """Return the table's width in points, as pdflatex sets it in the size of a journal's tables."""
    table.write(folder / "table")
    Path(folder, "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        r"\sbox0{\footnotesize\input{table}}\typeout{WIDTH \the\wd0}\usebox0\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Missing character" not in Path(folder, "paper.log").read_text(errors="replace")
    return float(re.search(r"WIDTH ([\d.]+)pt", done.stdout)[1])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles_with_any_label_and_fits_a_page(tmp_path, monkeypatch):
    monkeypatch.setenv("TEXMFVAR", str(tmp_path))  # where TeX keeps the fonts that it makes
    blocks = ((0x21, 0x180), (0x370, 0x400), (0x2010, 0x2300))  # Latin, Greek and signs
    signs = [chr(number) for block in blocks for number in range(*block)]
    labels = [HOSTILE, "[1] 1e-3", "*", r"\input{absent}", "中😀", *filter(str.strip, signs)]
    labels[5:] = ["".join(labels[start : start + 100]) for start in range(5, len(labels), 100)]
    rows = runs([row(label, **gain(-1, HOSTILE), **UNCOUNTED) for label in labels])
    compiled(paper_table(rows, "snr_db", notes=True), tmp_path)
    text = (tmp_path / "table.tex").read_text(encoding="utf-8")
    assert r"{[}1{]} 1e-3 & $1.00{\times}10^{-3}$ $\pm$5\% & $-$1.00 ($-$1.10 to" in text

    usual = runs([row("ide2net_plus", **gain(1.93), **COUNTS, **kernel(20.3)), bound("zf_inf")])
    assert compiled(paper_table(usual, "snr_db"), tmp_path) < 516  # both columns of IEEE's page
