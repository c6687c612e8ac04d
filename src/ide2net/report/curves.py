"""Draw BER curves with their intervals, and write the CSV behind them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter
from matplotlib.typing import LineStyleType

from ide2net.formats.results import as_measured, write_table
from ide2net.report.canvas import canvas, legend_below, literal, save
from ide2net.report.style import Look, Style, look, looks

AXIS_TITLES = {
    "snr_db": "SNR (dB)",
    "layers": "Layers or iterations T",
    "epsilon": "CSI error ε",
    "N": "Antennas N",
    "K": "Users K",
    "coherence": "Vectors in a coherence block",
}
DASHES: tuple[LineStyleType, ...] = (
    "-",
    "--",
    ":",
    "-.",
    (0, (5, 1, 1, 1, 1, 1)),
    (0, (7, 3)),
    (0, (1, 3)),
)
_MARKER_SIZE = 2.8
_CROWDED_FROM = 4  # curves in one panel
_MOST_MARKERS = 5  # filled ones on a curve in a crowded panel
_MARKERS_WITHOUT_FACE = ("x", "+", "1", "2", "3", "4")
_ARROW = r"$\downarrow$"
_STATUS_LEGEND = {
    "imprecise": ("o", "hollow: missed its precision"),
    "upper_bound": (_ARROW, "no error seen: upper bound"),
}


@dataclass
class Curve:
    """A precoder's error rate against one quantity x.

    Args:
        precoder: the precoder's label in the results.
        detail: what sets this curve apart from the precoder's other curves.
        points: a row for each x, with the columns x, ber, ber_low, ber_high and status. A curve
            over several seeds also has seed_low, seed_high and seeds.
        legend: its name in a legend, in place of the precoder's name and the detail.
    """

    precoder: str
    detail: str
    points: pd.DataFrame
    legend: str = ""

    @property
    def name(self) -> str:
        """The curve's name in a legend."""
        parts = (look(self.precoder).name, self.detail)
        return self.legend or ", ".join(part for part in parts if part)


def curve(rows: pd.DataFrame, x: str, detail: str = "", legend: str = "") -> Curve:
    """Return a curve with one point for each value of x.

    Args:
        rows: one precoder's results. Several rows at one x are repeats, such as training seeds,
            and are averaged.
        x: the column for the x axis.
        detail: what sets this curve apart from the precoder's other curves.
        legend: its name in a legend, in place of the precoder's name and the detail.
    """
    rows = as_measured(rows).assign(x=rows[x].astype(float))
    points = rows.groupby("x").agg(
        ber=("ber", "mean"),
        ber_low=("ber_low", "mean"),
        ber_high=("ber_high", "mean"),
        seed_low=("ber", "min"),
        seed_high=("ber", "max"),
        seeds=("ber", "size"),
        status=("status", _status_of_repeats),
    )
    points = points.reset_index()
    points["ber"] = points.ber.mask(points.status == "upper_bound", points.ber_high)
    if points.seeds.max() == 1:
        points = points.drop(columns=["seed_low", "seed_high", "seeds"])
    return Curve(rows.precoder.iloc[0], detail, points, legend)


def _status_of_repeats(statuses: pd.Series) -> str:
    """Return the status that the repeats share, or "imprecise" if they differ."""
    return statuses.iloc[0] if statuses.nunique() == 1 else "imprecise"


def draw_curves(
    panels: Mapping[str, Sequence[Curve]],
    x: str,
    stem: Path,
    style: Style,
    y_title: str = "BER",
) -> list[Path]:
    """Draw panels one above the other with one legend, and return the PDF, the PNG and the CSV.

    Args:
        panels: the curves of each panel, by its title.
        x: the name of the quantity on the x axis.
        stem: the files' path without a suffix.
        style: how the figure looks.
        y_title: the title of the y axis.
    """
    curves = [curve for panel in panels.values() for curve in panel]
    by_name = {curve.name: curve for curve in curves}  # several panels may share a legend entry
    look_of = looks(curve.precoder for curve in curves)
    dashes = _dashes_by_name(by_name.values(), look_of)
    all_points = pd.concat([_drawn_points(curve, style) for curve in curves])
    height = style.height if len(panels) == 1 else 0.8 * style.height * len(panels)

    with canvas(style, height) as figure:
        grid = figure.subplots(len(panels), squeeze=False, sharex=True, sharey=True)[:, 0]
        for axes, (title, panel) in zip(grid, panels.items(), strict=True):
            _draw_panel(axes, panel, look_of, dashes, style)
            _set_error_rate_axis(axes, all_points, style)
            _set_x_ticks(axes, all_points)
            axes.set_ylabel(y_title)
            axes.set_title(literal(title), wrap=True)
        grid[-1].set_xlabel(literal(AXIS_TITLES.get(x, x)))

        lines = [
            Line2D([], [], linestyle=dashes[name], **_marker_style(look_of[curve.precoder]))
            for name, curve in by_name.items()
        ]
        marks = _legend_of_marks(all_points, style)
        legend_below(figure, [*lines, *marks.values()], [*by_name, *marks], style)
        paths = save(figure, stem, style)

    table_path = stem.with_name(f"{stem.name}.csv")
    write_table(table_path, wide_table(panels, x))
    return [*paths, table_path]


def _dashes_by_name(
    curves: Iterable[Curve], look_of: Mapping[str, Look]
) -> dict[str, LineStyleType]:
    """Give the curves that share a colour different dashes."""
    uses_of_colour: Counter[str] = Counter()
    dashes = {}
    for curve in curves:
        colour = look_of[curve.precoder].colour
        dashes[curve.name] = DASHES[uses_of_colour[colour] % len(DASHES)]
        uses_of_colour[colour] += 1
    return dashes


def _marker_style(curve_look: Look) -> dict[str, Any]:
    """Return Matplotlib's keyword arguments for a curve's colour and markers."""
    _, colour, marker = curve_look
    is_star = marker == "*" or isinstance(marker, tuple)
    size = 1.5 * _MARKER_SIZE if is_star else _MARKER_SIZE  # a star has less ink
    return {"color": colour, "marker": marker, "markersize": size, "markeredgewidth": 0.5}


def _draw_panel(
    axes: Axes,
    panel: Sequence[Curve],
    look_of: Mapping[str, Look],
    dashes: Mapping[str, LineStyleType],
    style: Style,
) -> None:
    """Draw each curve's line and markers, and a band over its seeds if it has several."""
    is_crowded = len(panel) >= _CROWDED_FROM
    for number, curve in enumerate(panel):
        points = _drawn_points(curve, style)
        colour = look_of[curve.precoder].colour
        filled = _marker_style(look_of[curve.precoder])
        _draw_line_with_intervals(axes, points, colour, dashes[curve.name])
        _draw_markers(axes, points, filled, number if is_crowded else None)
        if "seeds" in points:
            axes.fill_between(
                points.x, points.seed_low, points.seed_high, color=colour, alpha=0.25, linewidth=0
            )


def _draw_line_with_intervals(
    axes: Axes, points: pd.DataFrame, colour: str, dashes: LineStyleType
) -> None:
    """Join the points at which errors were seen, and give them error bars."""
    measured = points[points.status != "upper_bound"]
    axes.plot(measured.x, measured.ber, linestyle=dashes, color=colour)
    below = measured.ber - measured.ber_low
    above = measured.ber_high - measured.ber
    axes.errorbar(
        measured.x,
        measured.ber,
        (below, above),
        fmt="none",
        color=colour,
        linewidth=0.6,
        capsize=1.5,
        capthick=0.4,
    )


def _draw_markers(
    axes: Axes, points: pd.DataFrame, filled: dict[str, Any], turn: int | None
) -> None:
    """Mark precise points in the style `filled`, imprecise ones hollow, and bounds with an arrow.

    In a crowded panel the curves take turns with their filled markers, so that those which
    coincide all show. `turn` is then the curve's number.
    """
    precise = points[points.status == "ok"]
    if turn is not None:
        stride = math.ceil(len(points) / _MOST_MARKERS)
        if len(precise) > stride:
            precise = precise[(precise.index + turn) % stride == 0]
    axes.plot(precise.x, precise.ber, linestyle="none", **filled)

    imprecise = points[points.status == "imprecise"]
    hollow: dict[str, Any] = filled | {"markerfacecolor": "white"}
    if filled["marker"] in _MARKERS_WITHOUT_FACE:
        hollow["marker"] = "o"
    axes.plot(imprecise.x, imprecise.ber, linestyle="none", **hollow)

    bounds = points[points.status == "upper_bound"]
    arrow: dict[str, Any] = filled | {"marker": _ARROW, "markersize": 7, "markeredgewidth": 0.2}
    axes.plot(bounds.x, bounds.ber, linestyle="none", **arrow)


def _drawn_points(curve: Curve, style: Style) -> pd.DataFrame:
    """Return the points to draw. Without notes, only its error bar shows that one is imprecise."""
    points = _informative(curve.points)
    if style.notes:
        return points
    return points.assign(status=points.status.replace("imprecise", "ok"))


def _informative(points: pd.DataFrame) -> pd.DataFrame:
    """Drop a curve's upper bounds above a measured point: few channels bound only loosely."""
    is_bound = points.status == "upper_bound"
    lowest_measured = points.ber[~is_bound].min()
    is_loose = is_bound & (points.ber > lowest_measured)
    return points[~is_loose]


def _set_error_rate_axis(axes: Axes, points: pd.DataFrame, style: Style) -> None:
    """Make the y axis logarithmic, and fit it to the points above the style's floor."""
    axes.set_yscale("log")
    shown = points[points.ber >= style.ber_floor]
    if shown.empty:  # everything is below the floor, so the floor gives way
        shown = points
    lowest = shown.ber.min() if len(shown) == len(points) else style.ber_floor
    highest = shown.ber_high.max()
    bottom = 10 ** np.floor(np.log10(lowest))
    top = 10 ** np.ceil(np.log10(highest))
    if top / bottom > 200:  # enough decades carry a label, so the axis can end near the curves
        bottom = max(bottom, lowest / 2)
        top = min(top, 2 * highest)
    top = max(top, 10 * bottom, 1.25 * highest)  # a rate of 1 stays off the frame
    axes.set_ylim(bottom, top)
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(which="minor", axis="y", color="#f0f0f0")


def _set_x_ticks(axes: Axes, points: pd.DataFrame) -> None:
    """Put a tick at each x if they are few and far enough apart, and else at round numbers."""
    values = sorted(points.x.unique())
    smallest_gap = np.diff(values).min(initial=np.inf)
    if len(values) <= 11 and smallest_gap >= np.ptp(values) / 12:
        axes.set_xticks(values)
    else:
        all_whole = all(value % 1 == 0 for value in values)
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=all_whole))


def _legend_of_marks(points: pd.DataFrame, style: Style) -> dict[str, Line2D]:
    """Return a legend entry, by its text, for each special mark that the figure shows."""
    visible = points[points.ber >= min(style.ber_floor, points.ber.max())]
    entries = {}
    for status, (marker, text) in _STATUS_LEGEND.items():
        if (visible.status == status).any():
            entries[text] = Line2D(
                [],
                [],
                marker=marker,
                markerfacecolor="white",
                color="black",
                linestyle="none",
                markeredgewidth=0.5,
            )
    if "seeds" in points:
        band = Line2D([], [], color="black", alpha=0.25, linewidth=5, solid_capstyle="butt")
        entries[f"band: range over {points.seeds.max():.0f} seeds"] = band
    return entries


def wide_table(panels: Mapping[str, Sequence[Curve]], x: str) -> pd.DataFrame:
    """Return a row for each x and columns for each curve, as pgfplots reads them.

    Args:
        panels: the curves of each panel, by its title.
        x: the name of the first column.
    """
    columns: dict[str, pd.Series] = {}
    for title, panel in panels.items():
        prefix = title if len(panels) > 1 else ""
        for curve in panel:
            detail = curve.detail.replace("=", "")
            name = plain_name(f"{prefix} {curve.precoder} {detail}")
            while name in columns:
                name += "_"
            columns |= _columns_of_curve(curve, name)
    table = pd.DataFrame(columns).sort_index().rename_axis(plain_name(x)).reset_index()
    return with_nan_in_gaps(table)


def _columns_of_curve(curve: Curve, name: str) -> dict[str, pd.Series]:
    """Return a curve's rates, error bars and statuses, and any bounds and range over seeds."""
    points = curve.points.set_index("x")
    is_bound = points.status == "upper_bound"
    measured = points.ber.mask(is_bound)
    columns = {
        name: measured,
        f"{name}_minus": measured - points.ber_low,
        f"{name}_plus": points.ber_high - measured,
        f"{name}_status": points.status,
    }
    if is_bound.any():
        columns[f"{name}_bound"] = points.ber.where(is_bound)
    for end in ("seed_low", "seed_high"):
        if end in points:
            columns[f"{name}_{end}"] = points[end]
    return columns


def with_nan_in_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with the text `nan` in its empty cells, which pgfplots reads as gaps."""
    return table.astype(object).where(table.notna(), "nan")


def plain_name(text: str) -> str:
    """Return the text in ASCII letters, digits, dots and underscores, to name a column or file."""
    name = re.sub(r"[^A-Za-z0-9.]+", "_", text.replace("ε", "eps"))
    return name.strip("_") or "curve"
