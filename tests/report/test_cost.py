"""The figure of BER against time, drawn from the extension's published numbers."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from tests.helpers import ROOT

from ide2net.report.cost import draw_cost
from ide2net.report.studies.extension import _curves_over_time
from ide2net.report.style import _LOOKS, Style

pytestmark = pytest.mark.slow

LABEL_OF_NAME = {look.name: label for label, look in _LOOKS.items()}


def published_rows():
    """The table's rows as results again, with names such as "SQUID + BER sweeps, T=50" undone."""
    report = json.loads((ROOT / "pipelines/extension/published/report.json").read_bytes())
    headings, *lines = report["tables"]["cost"]
    rows = []
    for line in lines:
        parts = re.fullmatch(r"(.+?)( \+ BER sweeps)?(?:, (best of \d+))?(?:, T=(\d+))?", line[0])
        name, refined, tries, layers = parts.groups()
        label = LABEL_OF_NAME.get(name, name)
        label += "+ber" if refined else ""
        label += f" ({tries})" if tries else ""
        ber = float(line[1].split()[0])
        time = float(line[headings.index("µs a vector")])
        rows.append({"precoder": label, "layers": layers, "ber": ber, "microseconds": time})
    return pd.DataFrame(rows)


def drawn_axes(rows, folder, monkeypatch):
    figures = []

    def keep(figure, stem, style):
        figure.draw_without_rendering()
        figure.set_layout_engine(None)
        figure.set_dpi(style.dpi)  # at which the PNG's text is laid out
        figures.append(figure)
        return []

    monkeypatch.setattr("ide2net.report.cost.save", keep)
    rows = rows.astype({"layers": "Int64"}).assign(ber_low=rows.ber, ber_high=rows.ber, status="ok")
    draw_cost(_curves_over_time(rows), folder / "cost", Style())
    return figures[0].axes[0]


def pixels_along(line):
    corners = line.get_transform().transform(line.get_xydata())
    return np.linspace(corners, [*corners[1:], corners[-1]], 500).reshape(-1, 2)


@pytest.mark.parametrize("seed", [None, 0])
def test_no_curve_crosses_a_label(seed, tmp_path, monkeypatch):
    rows = published_rows()
    if seed is not None:  # as another machine might time them, with a further rival beside SDRr
        rows.loc[len(rows)] = ["Rival", None, 1.2e-4, 4000]
        rows["microseconds"] *= np.random.default_rng(seed).uniform(0.7, 1.4, len(rows))
    axes = drawn_axes(rows, tmp_path, monkeypatch)
    pixels = np.concatenate([pixels_along(line) for line in axes.lines])
    boxes = {text.get_text(): text.get_window_extent() for text in axes.texts}
    assert len(boxes) == rows[rows.ber < 1e-2].precoder.nunique()
    assert [text for text, box in boxes.items() if box.count_contains(pixels)] == []
    assert [text for text, box in boxes.items() if box.count_overlaps([*boxes.values()]) > 1] == []
    assert all(axes.bbox.count_contains(box.corners()) == 4 for box in boxes.values())
