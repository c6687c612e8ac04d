"""What report.html says around its tables: the verdict, the links, and the empty cells."""

import re

import pandas as pd
import pytest

from ide2net.report.page import Page
from ide2net.report.style import Style
from ide2net.report.verdict import write_verdict


@pytest.fixture
def results(tmp_path):
    for name in ("evaluate", "report"):
        (tmp_path / name).mkdir()
    (tmp_path / "evaluate/ber.csv").write_text("ber\n0.1\n")
    return tmp_path


def drawn(results, cell="3.2e-4", **options):
    page = Page(results, results / "report", Style())
    page.table("BER", "ber", pd.DataFrame({"Precoder": ["ZF"], "14 dB": [cell]}), **options)
    return page.finish("A study", "")[-1].read_text(encoding="utf-8")


def test_a_later_verdict_replaces_an_earlier_one_and_nothing_else(results):
    assert "No verdict yet" in drawn(results)
    write_verdict(results, "Verdict: reproduced.")
    write_verdict(results, "DISAGREES </div>\\1\nVerdict: NOT REPRODUCED.")
    html = (results / "report/report.html").read_text(encoding="utf-8")
    assert "<strong>Verdict: NOT REPRODUCED.</strong>" in html and "&lt;/div&gt;\\1" in html
    assert "No verdict" not in html and "reproduced." not in html and "3.2e-4" in html
    assert drawn(results) == html  # DVC may draw the report again and skip the verdict


def test_a_verdict_on_other_results_is_not_shown(results):
    write_verdict(results, "Verdict: reproduced.")
    (results / "evaluate/ber.csv").write_text("ber\n0.2\n")
    html = drawn(results)
    assert "No verdict yet" in html and "reproduced." not in html


def test_each_file_is_linked(results):
    linked = re.findall(r'<a href="(.*?)"', drawn(results))
    assert sorted([*linked, "report.html"]) == sorted(p.name for p in results.glob("report/*"))


def test_an_empty_cell_is_explained(results):
    assert "An empty cell" not in drawn(results, empty="it diverged")
    assert "An empty cell means that it diverged." in drawn(results, None, empty="it diverged")
