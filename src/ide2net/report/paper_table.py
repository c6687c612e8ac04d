"""The table of any results: error rates, gains and costs, with a line for each curve."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ide2net.errors import InputError
from ide2net.formats.results import as_measured
from ide2net.report.cost_cells import count_cells, power_cells, time_cells
from ide2net.report.curves import AXIS_TITLES, curve
from ide2net.report.gain_cells import gain_columns
from ide2net.report.results import PRECODER_NAME, SWEPT, split_into_curves
from ide2net.report.style import look
from ide2net.report.tables import MOST_PERCENT, SEEDS, short, write_tables
from ide2net.simulation.gains import BER, BLER, Rate

_MOST_SNRS = 3  # more columns with intervals are too wide for a page
_USUAL_SNR_DB = 14
_MEANINGS = {  # of what a cell may hold
    ("±", " to "): "± and (a to b) give 95% intervals.",
    ("<",): "< marks an upper bound, where no error was seen.",
    (" seeds: ",): "Over several seeds, a cell gives their mean and then their range.",
}

Cells = dict[str, str]  # some of a line's cells, by their headings


class _Line(NamedTuple):
    """The cells that name a line, and its results. These differ only in the SNR and the seeds."""

    names: Cells
    rows: pd.DataFrame


class PaperTable(NamedTuple):
    """The cells of a table as text, and the sentences below it that explain their marks."""

    cells: pd.DataFrame
    footnotes: list[str]

    def write(self, stem: Path) -> list[Path]:
        """Write the table as Markdown, LaTeX and CSV, and return the three files."""
        return write_tables(self.cells, stem, self.footnotes)


def paper_table(
    rows: pd.DataFrame, x: str, snr_db: Sequence[float] = (), notes: bool = False
) -> PaperTable:
    """Return the table of these results, without the columns that they lack.

    Args:
        rows: the results, which `choose_curves` may have marked.
        x: the column on the figures' x axis. Unless it is the SNR, each of its values has a line.
        snr_db: the SNRs at which to give the error rates. The default is all, but where that
            would make more than three columns, each curve's nearest to 14 dB.
        notes: whether to add our remarks on precoders, on precision and on unknown counts.
    """
    lines = _lines(rows, x, notes)
    snrs = _shown_snrs(lines, x, snr_db)
    if x != "snr_db":
        lines = [line for line in lines if line.rows.snr_db.iloc[0] in snrs]
    results = [line.rows for line in lines]
    shown = pd.concat(results)

    # A section is a few columns. Most are given as the cells of each line, by their headings.
    sections: list[object] = [[line.names for line in lines]]
    if x != "snr_db" and len(snrs) > 1:
        sections.append({"SNR (dB)": [f"{point.snr_db.iloc[0]:g}" for point in results]})
        for rate in (BER, BLER):
            sections.append([_rate_cell(point, rate, "", notes) for point in results])
    else:
        for rate in (BER, BLER):
            sections += [_rates_at(snr, results, rate, notes) for snr in snrs]
    precoder_names = _precoder_names(rows, notes)
    sections += [gain_columns(results, rate, precoder_names) for rate in (BER, BLER)]
    sections.append([count_cells(of_line) for of_line in results])
    sections.append([time_cells(of_line, shown) for of_line in results])
    sections.append([power_cells(of_line) for of_line in results])

    cells = pd.concat(map(pd.DataFrame, sections), axis=1).fillna("")
    footnotes = _meanings_of_marks(cells)
    if notes:
        footnotes += _reasons_for_unknown_counts(lines)
    return PaperTable(cells, footnotes)


def _lines(rows: pd.DataFrame, x: str, notes: bool) -> list[_Line]:
    """Return a line for each curve over the SNR, or else for each point of each curve."""
    lines = []
    for one in split_into_curves(rows, x, notes):
        if x == "snr_db":
            lines.append(_Line({"Precoder": one.name}, one.rows))
            continue
        # A figure gives a precoder without an x both ends of the axis. Here it has one line.
        points = one.rows[~one.rows.index.duplicated()]
        places = rows[x].iloc[points.index].astype(float).to_numpy()
        key = x.removeprefix(SWEPT)
        heading = "T" if x == "layers" else AXIS_TITLES.get(key, key)
        for place, point in points.groupby(places, dropna=False):
            cell = "" if pd.isna(place) else f"{place:g}"
            lines.append(_Line({"Precoder": one.name, heading: cell}, point))
    return lines


def _shown_snrs(lines: list[_Line], x: str, wanted: Sequence[float]) -> list[float]:
    """Return the SNRs that the table shows, and refuse one at which nothing was measured."""
    measured = sorted({snr for line in lines for snr in line.rows.snr_db})
    if wanted:
        if missing := [snr for snr in wanted if snr not in measured]:
            known = ", ".join(f"{snr:g}" for snr in measured)
            raise InputError(f"No curve has table_snr_db={missing[0]:g}: choose from {known}.")
        return list(wanted)
    if x != "snr_db" or len(measured) <= _MOST_SNRS:
        return measured
    nearest = {min(line.rows.snr_db, key=lambda snr: abs(snr - _USUAL_SNR_DB)) for line in lines}
    return sorted(nearest)


def _rates_at(snr_db: float, results: list[pd.DataFrame], rate: Rate, notes: bool) -> list[Cells]:
    """Return each line's error rate at one SNR."""
    points = [rows[rows.snr_db == snr_db] for rows in results]
    return [_rate_cell(point, rate, f" at {snr_db:g} dB", notes) for point in points]


def _rate_cell(rows: pd.DataFrame, rate: Rate, where: str, notes: bool) -> Cells:
    """Spell the error rate of one point as its figure shows it, if it was measured."""
    if rate.column not in rows or rows[rate.column].isna().all():
        return {}
    repeats = rate.as_ber(rows.dropna(subset=rate.column))
    point = curve(repeats, "snr_db").points.iloc[0]
    heading = rate.column.upper() + where
    if point.status == "upper_bound":
        return {heading: f"< {short(point.ber)}"}

    text = short(point.ber)
    # Near a rate of 1, as of blocks, the lower side is the wider one.
    wider_side = max(point.ber - point.ber_low, point.ber_high - point.ber)
    percent = 100 * wider_side / point.ber
    if percent <= MOST_PERCENT:
        text += f" ±{math.ceil(percent)}%"
    else:
        text += f" ({_rate_or_zero(point.ber_low)} to {_rate_or_zero(point.ber_high)})"
    by_seed = as_measured(repeats).groupby(SEEDS, dropna=False).ber.mean()
    if len(by_seed) > 1:
        lowest = _rate_or_zero(by_seed.min())
        text += f", {len(by_seed)} seeds: {lowest} to {_rate_or_zero(by_seed.max())}"
    if notes and point.status == "imprecise":
        text += ", imprecise"
    return {heading: text}


def _rate_or_zero(rate: float) -> str:
    return short(rate, 2) if rate else "0"


def _precoder_names(rows: pd.DataFrame, notes: bool) -> dict[str, str]:
    """Return the name of each precoder and reference by its label, which the user may have set."""
    labels = rows.filter(regex=r"^(precoder|reference(_\d+)?)$").melt().value.dropna()
    names = {label: look(label, notes).name for label in labels.unique()}
    if PRECODER_NAME in rows:
        renamed = rows.dropna(subset=PRECODER_NAME)
        names |= zip(renamed.precoder, renamed[PRECODER_NAME], strict=True)
    return names


def _meanings_of_marks(cells: pd.DataFrame) -> list[str]:
    """Explain the marks that the table's numbers carry."""
    text = "\n".join(cells.drop(columns="Precoder").to_numpy().ravel())
    return [meaning for marks, meaning in _MEANINGS.items() if any(mark in text for mark in marks)]


def _reasons_for_unknown_counts(lines: list[_Line]) -> list[str]:
    reasons = []
    for names, rows in lines:
        for reason in rows.get("not_counted", ()):
            if isinstance(reason, str) and reason:
                reasons.append(f"Not counted for {names['Precoder']}: {reason.removesuffix('.')}.")
    return list(dict.fromkeys(reasons))
