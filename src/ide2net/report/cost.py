"""Draw the BER against the computing time, with each precoder's name beside its curve."""

from collections.abc import Iterator, Sequence
from itertools import product
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path as Polyline
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from ide2net.formats.results import write_table
from ide2net.report.canvas import canvas, literal, save
from ide2net.report.curves import Curve, wide_table
from ide2net.report.style import Style, look

_TIME_TITLE = "Time for one vector on one core (µs)"
_REFINED_MARKER = "o"  # shared by the refined precoders, whose labels tell them apart
_OUTSIDE_PENALTY = 100  # a label that leaves the axes counts as this many overlaps

# Where a label may lie from its point, the best first. The lengths are in points.
_SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (1, 1), (-1, -1), (-1, 1))
_DISTANCES = (4, 6, 10, 14, 20, 28, 40)
_LEADER_FROM = 10  # at this distance, a dotted line leads from the point to its label
_MARKER_RADIUS = 2.2
_CLEARANCE = 0.8


class _Place(NamedTuple):
    """A label's text, its box in pixels, and any line that leads to it from its point."""

    text: str
    box: Bbox
    leader: Polyline | None


def draw_cost(curves: Sequence[Curve], stem: Path, style: Style) -> list[Path]:
    """Draw the BER against time, and return the PDF, the PNG and the CSV.

    Args:
        curves: a curve for each precoder, which joins its depths. Its x is the time for one
            vector in µs, and its `detail` is its label.
        stem: the files' path without a suffix.
        style: how the figure looks.
    """
    with canvas(style, 1.25 * style.height) as figure:
        axes = figure.subplots()
        for curve in curves:
            _draw_curve(axes, curve)
        axes.set(xscale="log", yscale="log", xlabel=_TIME_TITLE, ylabel="BER")
        axes.margins(x=0.18, y=0.06)
        axes.set_xlim(left=axes.get_xlim()[0] / 2)  # the quickest curves have their labels there
        figure.draw_without_rendering()  # labels are placed by their size on the final axes
        labeller = _Labeller(axes, style)
        for curve in curves:
            labeller.write(curve)
        paths = save(figure, stem, style)
    table_path = stem.with_suffix(".csv")
    write_table(table_path, wide_table({"": curves}, "microseconds"))
    return [*paths, table_path]


def _draw_curve(axes: Axes, curve: Curve) -> None:
    """Draw one precoder's line. A refined precoder gets hollow markers."""
    _, colour, marker = look(curve.precoder)
    is_refined = "+" in curve.precoder
    axes.plot(
        curve.points.x,
        curve.points.ber,
        color=colour,
        linewidth=0.7,
        marker=_REFINED_MARKER if is_refined else marker,
        markerfacecolor="white" if is_refined else None,
    )


class _Labeller:
    """This writes labels where they keep clear of the curves and of each other.

    All its lengths are in pixels, so the axes must have their final size and limits.
    """

    def __init__(self, axes: Axes, style: Style) -> None:
        self._axes = axes
        self._font_size = style.font_size - 1.5
        self._one_point = axes.figure.dpi / 72
        self._lines: list[Polyline] = []
        self._markers: list[Bbox] = []
        self._labels: list[Bbox] = []
        for line in axes.lines:
            points = axes.transData.transform(np.asarray(line.get_xydata()))
            self._lines.append(Polyline(points))
            for point in points:
                self._markers.append(Bbox([point, point]).padded(_MARKER_RADIUS * self._one_point))

    def write(self, curve: Curve) -> None:
        """Write a curve's label at the first place that is free, or else where it covers least."""
        colour = look(curve.precoder).colour
        label = self._axes.text(0, 0, "", size=self._font_size, color=colour, in_layout=False)
        label.set(horizontalalignment="center", verticalalignment="center")
        place = self._best(self._places(curve, label))

        to_data = self._axes.transData.inverted().transform
        label.set(text=place.text, position=to_data(place.box.get_points().mean(axis=0)))
        self._labels.append(place.box)
        if place.leader is not None:
            x, y = to_data(place.leader.vertices).T
            self._axes.plot(x, y, ":", color=colour, linewidth=0.5, scalex=False, scaley=False)
            self._lines.append(place.leader)

    def _places(self, curve: Curve, label: Text) -> Iterator[_Place]:
        """Yield the places for a label: the nearest first, on one line, at the deepest point."""
        sizes = {}
        for wording in (curve.detail, curve.detail.replace(", ", ",\n", 1)):
            label.set_text(literal(wording))
            sizes[label.get_text()] = np.array(label.get_window_extent().size)
        points = self._axes.transData.transform(curve.points[["x", "ber"]].to_numpy()[::-1])
        for distance, text, point, side in product(_DISTANCES, sizes, points, _SIDES):
            direction = np.array(side) / np.hypot(*side)
            nearest = point + distance * self._one_point * direction
            centre = nearest + np.sign(side) * sizes[text] / 2
            box = Bbox([centre - sizes[text] / 2, centre + sizes[text] / 2])
            leader = None
            if distance >= _LEADER_FROM:
                leader = Polyline([point, nearest - _CLEARANCE * self._one_point * direction])
            yield _Place(text, box, leader)

    def _best(self, places: Iterator[_Place]) -> _Place:
        """Return the first place that covers nothing, or else the one that covers least."""
        tried = []
        for place in places:
            overlaps = self._overlaps(place)
            if overlaps == 0:
                return place
            tried.append((overlaps, place))
        return min(tried, key=itemgetter(0))[1]

    def _overlaps(self, place: _Place) -> int:
        """Count the lines, markers and labels that a label or its leader would touch."""
        box = place.box.padded(_CLEARANCE * self._one_point)
        count = box.count_overlaps([*self._markers, *self._labels])
        count += sum(line.intersects_bbox(box, filled=False) for line in self._lines)
        if place.leader is not None:
            count += sum(place.leader.intersects_bbox(other) for other in self._labels)
        frame = self._axes.bbox
        is_inside = frame.contains(*box.min) and frame.contains(*box.max)
        return count if is_inside else count + _OUTSIDE_PENALTY
