"""Formats what precoders cost for the terminal: their operations, their time and their watts."""

from collections.abc import Iterator

import pandas as pd

# Each column's heading and its format, for the work and for the power.
_WORK = {
    "multiplications": ("multiplications", "{:,.0f}"),
    "channel_multiplications": ("and for a channel", "{:,.0f}"),
    "parameters": ("parameters", "{:,.0f}"),
    "microseconds": ("µs", "{:g}"),
    "ran_as": ("ran as", "{}"),
}
_POWER = {
    "dac_watts": ("DACs/W", "{:.2f}"),
    "processing_watts": ("processing/W", "{:.2f}"),
    "amplifier_watts": ("amplifiers/W", "{:.2f}"),
    "supply_watts": ("supply/W", "{:.2f}"),
    "watts": ("all/W", "{:.2f}"),
}
_IN_NOTES_OR_FILES = ("operations", "channel_operations", "not_counted", "watts_leave_out")


def cost_columns(rows: pd.DataFrame) -> list[str]:
    """Return the columns of the three metrics of cost. A user's metric may have the same names."""
    columns: list[str] = []
    if "not_counted" in rows or "ran_as" in rows:
        columns += _WORK
    if "watts_leave_out" in rows:
        columns += _POWER
    return [column for column in [*columns, *_IN_NOTES_OR_FILES] if columns and column in rows]


def cost_tables(rows: pd.DataFrame) -> Iterator[tuple[dict[str, pd.Series], list[str]]]:
    """Yield the columns of a table of work and of one of power, each with its notes."""
    if "not_counted" in rows or "ran_as" in rows:
        yield _formatted(rows, _WORK), list(_notes_on_work(rows))
    if "watts_leave_out" in rows:
        notes = ["These watts come from a model, and are not measured."]
        if (rows.watts_leave_out == "amplifiers").all():
            rows = rows.drop(columns="amplifier_watts")
            notes.append("They leave out the amplifiers, as the link has no frontend.backoff_db.")
        if rows.watts.isna().any():
            notes.append("There is no sum for ideal DACs, or where the operations are not known.")
        yield _formatted(rows, _POWER), notes


def _formatted(rows: pd.DataFrame, forms: dict[str, tuple[str, str]]) -> dict[str, pd.Series]:
    return {
        heading: rows[column].map(form.format).where(rows[column].notna(), "not known")
        for column, (heading, form) in forms.items()
        if column in rows
    }


def _notes_on_work(rows: pd.DataFrame) -> Iterator[str]:
    unit = "an OFDM symbol" if "subcarriers" in rows else "a vector"
    yield f"These are for {unit}."
    if "not_counted" in rows:
        for row in rows.drop_duplicates(["precoder", "not_counted"]).itertuples():
            if pd.isna(row.multiplications) or pd.isna(row.channel_multiplications):
                yield f"A count of {row.precoder} is not known, as {row.not_counted}."
            elif row.not_counted and pd.notna(row.not_counted):
                yield f"The count of {row.precoder} leaves out {row.not_counted}."
    if "ran_as" in rows and 0 < (rows.ran_as == "kernel").sum() < len(rows):
        yield "Only some ran as compiled kernels. For times that compare, add kernels=false."
