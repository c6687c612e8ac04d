import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ide2net.precoders.core.base import OFDM_PRECODERS, PRECODERS
from ide2net.report.cost import draw_cost
from ide2net.report.curves import curve, draw_curves
from ide2net.report.page import Page
from ide2net.report.studies import claims
from ide2net.report.studies.claims import FAILS, HOLDS, UNDECIDED, Claim
from ide2net.report.style import Style, look, looks
from ide2net.report.tables import latex, markdown

HOSTILE = r"_<script>$\frac{1$ & 50% | #1"


def measured(bers, width=0.05, precoder="ide2net", status="ok"):
    ber = pd.Series(bers, dtype=float)
    columns = {
        "layers": [5, 10, 20][: len(ber)],
        "ber": ber,
        "status": status,
        "precoder": precoder,
    }
    return pd.DataFrame(columns | {"ber_low": ber * (1 - width), "ber_high": ber * (1 + width)})


@pytest.mark.parametrize(
    ("ratios", "better", "alike", "shrinking"),
    [
        ([8, 4, 2], (HOLDS, "T=20"), (FAILS, "T=5"), HOLDS),
        ([1.5, 1.5, 1.02], (UNDECIDED, "T=20"), (HOLDS, "T=5"), UNDECIDED),
        ([0.7, 1.5, 1.95], (FAILS, "T=5"), (UNDECIDED, "T=20"), FAILS),
    ],
)
def test_verdicts_follow_the_intervals_and_name_their_point(ratios, better, alike, shrinking):
    rows = measured(ratios).rename(columns=lambda name: name.replace("ber", "ratio"))
    points = claims.ratios(rows, 0, "layers", "T={}")
    for claim, wanted in ((Claim("", points), better), (Claim("", points, 0.5, 2), alike)):
        assert (claim.verdict(), claim.deciding().where) == wanted
    assert Claim("", claims.steps(points)).verdict() == shrinking


def test_a_claim_without_data_is_undecided():
    assert (Claim("", []).verdict(), Claim("", []).deciding()) == (UNDECIDED, None)


def test_labels_in_the_time_figure_keep_clear_of_each_other(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr("ide2net.report.cost.save", lambda figure, *_: drawn.append(figure) or [])
    places = {
        "squid": (10, 1e-3),
        "c2po": (11, 1e-3),
        "zf": (10, 1.1e-3),
        "sdrr": (1e4, 1e-5),
        "mrt": (1, 0.1),
    }
    curves = [
        curve(measured([ber], precoder=name).assign(time=time), "time", f"{name}, T=20")
        for name, (time, ber) in places.items()
    ]
    draw_cost(curves, tmp_path / "cost", Style())
    boxes = [text.get_window_extent() for text in drawn[0].axes[0].texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(places)


def test_every_precoder_has_its_own_marker():
    names = {*PRECODERS.names(), *OFDM_PRECODERS.names()}
    assert len({look(name).marker for name in names}) == len(names)
    assert look("squid+ber (mine)")[1:] == look("squid")[1:]


@given(st.integers(0, 60), st.sets(st.sampled_from(["c2po", "c1po", "ide", "zf"])))
def test_no_other_curve_has_the_colour_of_a_users_label(count, built_in):
    own = [f"mine{number}" for number in range(count)]
    look_of = looks([*own, *built_in])
    assert len({one.colour for one in look_of.values()}) == len(own) + len(built_in)
    assert all(look_of[name] == look(name) for name in built_in)


def test_a_figure_comes_with_embedded_fonts_and_its_numbers(tmp_path):
    curves = [
        curve(measured([0.1, 0.01, 0.001], status=["ok", "imprecise", "upper_bound"]), "layers"),
        curve(measured([0.2, 0.02], precoder=HOSTILE), "layers"),
    ]
    pdf, png, table = draw_curves(
        {HOSTILE: curves}, "layers", tmp_path / "ber", Style(title=HOSTILE)
    )
    assert b"/FontFile2" in pdf.read_bytes() and b"/Type3" not in pdf.read_bytes()
    assert int.from_bytes(png.read_bytes()[16:20]) == 3.5 * 300
    numbers = pd.read_csv(table)
    _, imprecise, bound = numbers.filter(like="ide2net").itertuples(index=False)
    nan = float("nan")
    assert imprecise == pytest.approx((0.01, 5e-4, 5e-4, "imprecise", nan), nan_ok=True)
    assert bound == pytest.approx((nan, nan, nan, "upper_bound", bound[-1]), nan_ok=True)
    assert numbers.ide2net_bound[2] == pytest.approx(0.001, rel=0.06)
    assert all(column.replace("_", "").isalnum() for column in numbers)
    assert table.read_text().endswith("nan,nan,nan,nan\n")


def test_users_text_stays_text_in_tables_and_pages(tmp_path):
    table = pd.DataFrame({"name": [HOSTILE]})
    assert r"\_$<$script$>$\$\textbackslash{}frac\{1\$ \& 50\% $|$ \#1 \\" in latex(table)
    assert markdown(table).splitlines()[2] == r"| \_\<script\>\$\\frac{1\$ \& 50% \| #1 |"
    page = Page(tmp_path, tmp_path, Style())
    page.table(HOSTILE, "table", table, HOSTILE)
    html = page.finish(HOSTILE, HOSTILE)[-1].read_text()
    assert "<script>" not in html and html.count("&lt;script&gt;") == 6
