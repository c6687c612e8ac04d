"""Draw the watts of transmitters as bars, with their parts stacked."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ide2net.formats.results import write_table
from ide2net.report.canvas import canvas, legend_below, literal, save
from ide2net.report.style import Style
from ide2net.report.tables import short

# The small parts come first, so that they can be compared from 0.
PARTS = {
    "dac_watts": ("DACs", "#d55e00"),
    "processing_watts": ("Processing", "#0072b2"),
    "amplifier_watts": ("Amplifiers", "#b5b5b5"),
    "supply_watts": ("Supply and cooling", "#e3e3e3"),
}
_WIDTH = 7.0  # inches, which is both columns of a paper
_BAR_HEIGHT = 0.16


def draw_watts(panels: Mapping[str, pd.DataFrame], stem: Path, style: Style) -> list[Path]:
    """Draw a bar for each design, with the fewest watts on top. Return the PDF, PNG and CSV.

    Args:
        panels: by its title, each panel's results with their `design`.
        stem: the files' path without a suffix.
        style: the font size and the resolution.
    """
    style = replace(style, width=_WIDTH)
    heights = [len(rows) + 1 for rows in panels.values()]
    with canvas(style, _BAR_HEIGHT * sum(heights) + 0.5 * len(panels)) as figure:
        grid = figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0]
        for axes, (title, rows) in zip(grid, panels.items(), strict=True):
            axes.set_title(literal(title), loc="left", pad=2)
            _draw_bars(axes, rows.sort_values("watts"), style)
        grid[-1].set_xlabel("Watts, by the model")
        patches = [Patch(facecolor=colour) for _, colour in PARTS.values()]
        legend_below(figure, patches, [name for name, _ in PARTS.values()], style)
        paths = save(figure, stem, style)

    table = pd.concat(rows.assign(panel=title) for title, rows in panels.items())
    write_table(stem.with_suffix(".csv"), table[["panel", "design", *PARTS, "watts", "ber"]])
    return [*paths, stem.with_suffix(".csv")]


def _draw_bars(axes: Axes, rows: pd.DataFrame, style: Style) -> None:
    """Fill one panel, with each design's sum and BER at the end of its bar."""
    places = np.arange(len(rows))
    start = np.zeros(len(rows))
    for column, (_, colour) in PARTS.items():
        bars = axes.barh(places, rows[column], left=start, height=0.75, color=colour)
        start = start + rows[column].to_numpy()
    texts = [f"{row.watts:.1f} W, BER {short(row.ber, 2)}" for row in rows.itertuples()]
    axes.bar_label(bars, texts, padding=3, fontsize=style.font_size - 1.5)
    axes.set_yticks(places, map(literal, rows.design), fontsize=style.font_size - 1)
    axes.set(xlim=(0, 1.28 * start.max(initial=1)), ylim=(len(rows) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)
