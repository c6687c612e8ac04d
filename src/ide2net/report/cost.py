"""BER against time, with each precoder named where it stands."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from ide2net.formats.results import write_table
from ide2net.report.canvas import canvas, literal, save
from ide2net.report.curves import Curve, wide_table
from ide2net.report.style import Style, look

_TIME = "Time for one vector on one core (µs)"
_VARIANT_MARKER = "o"  # of a refined precoder, whose label tells it from the others
# Where a label may go, best first: its offset in points, and which of its sides is there.
_PLACES: list[tuple[tuple[int, int], dict[str, Any]]] = [
    ((4 * x, 3 * y), {"ha": ("center", "left", "right")[x], "va": ("center", "bottom", "top")[y]})
    for x, y in ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (1, 1), (-1, -1), (-1, 1))
]


def draw_cost(curves: Sequence[Curve], stem: Path, style: Style) -> list[Path]:
    """A curve joins the depths of one precoder, and its `detail` is its label."""
    with canvas(style, 1.25 * style.height) as figure:
        axes = figure.subplots()
        for each in curves:
            _, colour, marker = look(each.precoder)
            ink = (
                {"marker": _VARIANT_MARKER, "mfc": "white"}
                if "+" in each.precoder
                else {"marker": marker}
            )
            axes.plot(each.points.x, each.points.ber, color=colour, linewidth=0.7, **ink)
        axes.set(xscale="log", yscale="log", xlabel=_TIME, ylabel="BER")
        axes.margins(x=0.18, y=0.06)
        axes.set_xlim(left=axes.get_xlim()[0] / 2)  # the quickest curves have their labels there
        figure.draw_without_rendering()  # labels are placed by their size on the final axes
        taken = [box for line in axes.lines for box in _along(axes, line.get_xydata())]
        for each in curves:
            taken.append(_label(axes, each, taken, style))
        paths = save(figure, stem, style)
    write_table(stem.with_suffix(".csv"), wide_table({"": curves}, "microseconds"))
    return [*paths, stem.with_suffix(".csv")]


def _along(axes: Axes, points: object) -> Iterator[Bbox]:
    """Small boxes that cover a line and its markers."""
    pixels, size = axes.transData.transform(np.asarray(points)), axes.figure.dpi / 72
    for start, end in zip(pixels, [*pixels[1:], pixels[-1]], strict=True):
        yield Bbox([start - 2 * size, start + 2 * size])
        yield from (Bbox([at - size / 2, at + size / 2]) for at in np.linspace(start, end, 12))


def _label(axes: Axes, curve: Curve, taken: list[Bbox], style: Style) -> Bbox:
    """Write the label where it covers least, preferring one line and the deepest point."""
    text: dict[str, Any] = {"fontsize": style.font_size - 1.5, "color": look(curve.precoder).colour}
    text |= {"textcoords": "offset points", "in_layout": False}
    tried = []
    wordings = dict.fromkeys((curve.detail, curve.detail.replace(", ", ",\n", 1)))
    points = curve.points[::-1].itertuples()
    for wording, point, (offset, sides) in product(wordings, points, _PLACES):
        label = axes.annotate(literal(wording), (point.x, point.ber), offset, **text | sides)
        box = label.get_window_extent()
        outside = not (axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max))
        tried.append((100 * outside + box.count_overlaps(taken), label, box))
    _, best, box = min(tried, key=lambda each: each[0])
    for _, label, _ in tried:
        if label is not best:
            label.remove()
    return box
