"""The power spectrum of OFDM precoders, and the CSV behind it."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ide2net.formats.results import write_table
from ide2net.report.canvas import canvas, legend_below, save
from ide2net.report.curves import DASHES, plain_name
from ide2net.report.style import Style, look

_PLACES = {"antennas": "At the antennas", "users": "At the users"}
_LOWEST_DB = -40  # ideal DACs leak nothing, and would take the axis down to their rounding


def draw_spectra(points: Mapping[str, pd.Series], stem: Path, style: Style) -> list[Path]:
    """`points` holds a result row for each name in the legend."""
    spectra = {name: json.loads(row.spectrum) for name, row in points.items()}
    places = [place for place in _PLACES if any(place in each for each in spectra.values())]
    columns: dict[str, pd.Series] = {}
    with canvas(style, 0.6 * style.height * len(places) + 0.3) as figure:
        grid = figure.subplots(len(places), squeeze=False, sharex=True)[:, 0]
        for axes, place in zip(grid, places, strict=True):
            for i, (name, spectrum) in enumerate(spectra.items()):
                if place in spectrum:
                    curve = pd.Series(spectrum[place], spectrum["subcarrier"])
                    colour = look(points[name].precoder).colour
                    axes.plot(curve, color=colour, linestyle=DASHES[i % len(DASHES)])
                    columns[plain_name(f"{place} {i + 1} {points[name].precoder}")] = curve
            axes.set(title=_PLACES[place], ylabel="Power (dB)", xmargin=0)
            axes.set_ylim(bottom=max(axes.get_ylim()[0], _LOWEST_DB))
        grid[-1].set_xlabel("Subcarrier")
        legend_below(figure, list(grid[0].lines), list(spectra), style)
        paths = save(figure, stem, style)
    table = pd.DataFrame(columns).sort_index().rename_axis("subcarrier").reset_index()
    write_table(stem.with_suffix(".csv"), table.astype(object).where(table.notna(), "nan"))
    return [*paths, stem.with_suffix(".csv")]
