"""Draw the spectrum that is radiated behind a filter, with the channel's edges and the limits."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ide2net.formats.results import write_table
from ide2net.report.canvas import canvas, legend_below, save
from ide2net.report.conformance import emission_verdict, has_mask
from ide2net.report.curves import DASHES, plain_name, with_nan_in_gaps
from ide2net.report.style import Style, looks

_LOWEST_DB = -80
_LIMIT_COLOURS = ("#cc0000", "#7a0000", "#ff6666")


def draw_emissions(points: Mapping[str, pd.Series], stem: Path, style: Style) -> list[Path]:
    """Draw the radiated spectra, and return the PDF, the PNG and the CSV.

    Args:
        points: a result row with an `emission` for each name in the legend.
        stem: the files' path without a suffix.
        style: how the figure looks.
    """
    columns: dict[str, pd.Series] = {}
    legend: dict[str, Line2D] = {}
    look_of = looks(row.precoder for row in points.values())
    with canvas(style) as figure:
        axes = figure.subplots()
        for number, (name, row) in enumerate(points.items()):
            spectrum = json.loads(row.emission)
            power_db = pd.Series(spectrum["db"], index=spectrum["mhz"])
            dashes = DASHES[number % len(DASHES)]
            (line,) = axes.plot(power_db, color=look_of[row.precoder].colour, linestyle=dashes)
            verdict = f": {emission_verdict(row)}" if style.notes else ""
            legend[name + verdict] = line
            columns[plain_name(f"{number + 1} {row.precoder}")] = power_db

        limits: dict[str, pd.Series] = {}
        for row in points.values():
            edges = f"Edges of the {row.bandwidth_mhz:g} MHz channel"
            if edges not in legend:
                legend[edges] = _draw_edges(axes, row)
            if has_mask(row):
                station = f"{row.station.replace('_', ' ')}, {row.power_dbm:g} dBm"
                limits[f"{row.bandwidth_mhz:g} MHz, {row.aclr_limit}, {station}"] = row
        for number, (name, row) in enumerate(limits.items()):
            colour = _LIMIT_COLOURS[number % len(_LIMIT_COLOURS)]
            legend[f"Mask: {name}"] = _draw_mask(axes, row, colour)
            aclr = f"ACLR of {row.aclr_limit_db:g} dB, as a mean across a neighbour"
            legend[aclr] = _draw_neighbours(axes, row, colour)
        axes.set(xlabel="Distance from the carrier (MHz)", ylabel="Power density (dB)", xmargin=0)
        bottom, _ = axes.get_ylim()
        axes.set_ylim(max(bottom, _LOWEST_DB), 5)
        legend_below(figure, list(legend.values()), list(legend), style)
        paths = save(figure, stem, style)

    table = pd.DataFrame(columns).sort_index().rename_axis("mhz").reset_index()
    table_path = stem.with_suffix(".csv")
    write_table(table_path, with_nan_in_gaps(table))
    return [*paths, table_path]


def _draw_edges(axes: Axes, row: pd.Series) -> Line2D:
    """Mark both edges of a result's channel, and return one of the lines for the legend."""
    edges = (-row.bandwidth_mhz / 2, row.bandwidth_mhz / 2)
    lines = [axes.axvline(edge, color="#777777", linewidth=0.6) for edge in edges]
    return lines[0]


def _draw_mask(axes: Axes, row: pd.Series, colour: str) -> Line2D:
    """Draw the emission mask on both sides, and return one of the lines for the legend."""
    spectrum = json.loads(row.emission)
    mask_db = spectrum["mask_db"]
    mhz = np.array(spectrum["mhz"][-len(mask_db) :])
    lines = axes.plot(mhz, mask_db, -mhz, mask_db, color=colour, linewidth=1.4)
    return lines[0]


def _draw_neighbours(axes: Axes, row: pd.Series, colour: str) -> Line2D:
    """Draw the ACLR's limit across each neighbour, and return one of the lines for the legend."""
    lines = []
    for *ends, density_db in json.loads(row.emission)["neighbours"]:
        for side in (1, -1):
            mhz = side * np.array(ends)
            lines += axes.plot(mhz, [density_db] * 2, color=colour, linewidth=1.4, linestyle=":")
    return lines[0]
