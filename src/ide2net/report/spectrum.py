"""Draw the power spectrum of OFDM precoders, and write the CSV behind it."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ide2net.formats.results import write_table
from ide2net.report.canvas import canvas, legend_below, save
from ide2net.report.curves import DASHES, plain_name, with_nan_in_gaps
from ide2net.report.style import Style, looks

_PANEL_TITLES = {"antennas": "At the antennas", "users": "At the users"}
_LOWEST_DB = -40  # ideal DACs leak nothing, and would take the axis down to their rounding


def draw_spectra(points: Mapping[str, pd.Series], stem: Path, style: Style) -> list[Path]:
    """Draw the spectra at the antennas and at the users, and return the PDF, the PNG and the CSV.

    Args:
        points: a result row with a `spectrum` for each name in the legend.
        stem: the files' path without a suffix.
        style: how the figure looks.
    """
    spectra = {name: json.loads(row.spectrum) for name, row in points.items()}
    measured = {place for spectrum in spectra.values() for place in spectrum}
    places = [place for place in _PANEL_TITLES if place in measured]
    look_of = looks(row.precoder for row in points.values())

    columns: dict[str, pd.Series] = {}
    with canvas(style, 0.6 * style.height * len(places) + 0.3) as figure:
        grid = figure.subplots(len(places), squeeze=False, sharex=True)[:, 0]
        for axes, place in zip(grid, places, strict=True):
            for number, (name, spectrum) in enumerate(spectra.items()):
                if place not in spectrum:
                    continue
                precoder = points[name].precoder
                power_db = pd.Series(spectrum[place], index=spectrum["subcarrier"])
                dashes = DASHES[number % len(DASHES)]
                axes.plot(power_db, color=look_of[precoder].colour, linestyle=dashes)
                columns[plain_name(f"{place} {number + 1} {precoder}")] = power_db
            axes.set(title=_PANEL_TITLES[place], ylabel="Power (dB)", xmargin=0)
            bottom, _ = axes.get_ylim()
            axes.set_ylim(bottom=max(bottom, _LOWEST_DB))
        grid[-1].set_xlabel("Subcarrier")
        legend_below(figure, list(grid[0].lines), list(spectra), style)
        paths = save(figure, stem, style)

    table = pd.DataFrame(columns).sort_index().rename_axis("subcarrier").reset_index()
    table_path = stem.with_suffix(".csv")
    write_table(table_path, with_nan_in_gaps(table))
    return [*paths, table_path]
