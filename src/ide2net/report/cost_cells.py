"""Spell what a precoder costs, in operations, time and watts, as the cells of one line.

Each function takes the line's results, and returns its cells by their headings. A line from a run
without the metric has none, and one whose cost could not be found says so.
"""

import pandas as pd

from ide2net.formats.results import with_system_columns
from ide2net.link.fields import USUAL
from ide2net.report.tables import NOT_KNOWN


def count_cells(rows: pd.DataFrame) -> dict[str, str]:
    """Return the complex multiplications and the number of learned parameters."""
    counted = _with_values(rows, ["parameters", "multiplications", "not_counted"])
    if counted.empty:
        return {}
    headings = {
        "multiplications": f"Complex multiplications per {_precoded_at_once(rows)}",
        "channel_multiplications": "Complex multiplications per channel",
        "parameters": "Learned parameters",
    }
    return {heading: _span(counted[key]) for key, heading in headings.items() if key in counted}


def time_cells(rows: pd.DataFrame, whole_table: pd.DataFrame) -> dict[str, str]:
    """Return the mean time, and what ran if that is not the same in the whole table."""
    timed = _with_values(rows, ["ran_as"])
    if timed.empty:
        return {}
    is_mixed = _with_values(whole_table, ["ran_as"]).ran_as.nunique() > 1
    times = []
    for ran_as, alike in timed.groupby("ran_as", sort=False):
        time = _amount(alike.microseconds.mean(skipna=False))
        times.append(f"{time} ({ran_as})" if is_mixed else time)
    return {f"Time per {_precoded_at_once(rows)} (µs)": ", ".join(times)}


def power_cells(rows: pd.DataFrame) -> dict[str, str]:
    """Return the watts. A sum that leaves a part out has a column of its own."""
    modelled = _with_values(rows, ["dac_watts", "watts"])
    if modelled.empty or "watts" not in modelled:
        return {}
    left_out = modelled.reindex(columns=["watts_leave_out"]).watts_leave_out
    cells = {}
    for part, alike in modelled.groupby(left_out.astype("string").fillna("")):
        heading = f"Modelled power without {part} (W)" if part else "Modelled power (W)"
        cells[heading] = _span(alike.watts)
    return cells


def _with_values(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Return the rows that have a value in any of these columns, which may be absent."""
    values = rows.reindex(columns=columns)
    has_value = values.notna() & (values != "")
    return rows[has_value.any(axis=1)]


def _precoded_at_once(rows: pd.DataFrame) -> str:
    waveform = with_system_columns(rows).waveform.iloc[0]
    return "vector" if waveform == USUAL["waveform"] else "OFDM symbol"


def _span(values: pd.Series) -> str:
    """Spell the value that a line's points share, or else their lowest and highest."""
    lowest = _amount(values.min(skipna=False))
    highest = _amount(values.max(skipna=False))
    return lowest if lowest == highest else f"{lowest}–{highest}"


def _amount(value: float) -> str:
    """Spell a count or a measure as a whole number, or below 100 to three digits."""
    if pd.isna(value):
        return NOT_KNOWN
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
