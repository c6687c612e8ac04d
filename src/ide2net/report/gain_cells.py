"""Spell the gains in dB, and the SNRs that reach a target, as columns of a table."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from ide2net.formats.results import numbered
from ide2net.report.tables import NOT_KNOWN, SEEDS
from ide2net.simulation.gains import Rate

_ENDS = ["db", "low", "high"]  # of the columns that hold a value in dB with its interval


def gain_columns(
    lines: Sequence[pd.DataFrame], rate: Rate, names: Mapping[str, str]
) -> dict[str, list[str]]:
    """Return a column for each target and reference. Lines without a gain give the SNR they need.

    Args:
        lines: the results of each line of the table. No two rows have the same index.
        rate: the error rate at which they were compared.
        names: what to call each reference, by its label.
    """
    rows = pd.concat(lines)
    if rate.target not in rows:
        return {}
    columns = {}
    for target, at_target in rows.groupby(rate.target):
        goal = f"{rate.column.upper()} {target:g}"
        without_gain = at_target
        for reference, gains in _gains_by_reference(at_target, rate).items():
            name = names[reference]
            depths = gains.depth.dropna().unique()
            if len(depths) == 1:
                name += f" (T={depths[0]:g})"
            cells = [_gain(_of_line(gains, line), len(depths) > 1) for line in lines]
            columns[f"Gain over {name} at {goal} (dB)"] = cells
            without_gain = without_gain.drop(gains.index, errors="ignore")

        needed = _decibels(without_gain, f"{rate.prefix}snr_needed")
        if needed.db.notna().any():
            cells = [_spelled(_of_line(needed, line), ".2f") for line in lines]
            columns[f"SNR for {goal} (dB)"] = cells
    return columns


def _gains_by_reference(rows: pd.DataFrame, rate: Rate) -> dict[str, pd.DataFrame]:
    """Return the rows' gains over each reference over which any is known, with its depth."""
    parts = []
    number = 0
    while numbered("reference", number) in rows:
        gains = _decibels(rows, f"{rate.prefix}gain", number)
        gains["reference"] = rows[numbered("reference", number)]
        gains["depth"] = rows[numbered("reference_layers", number)].astype(float)
        gains["is_reference"] = gains.reference == rows.precoder
        parts.append(gains)
        number += 1
    if not parts:
        return {}
    by_reference = pd.concat(parts).groupby("reference", sort=False)
    return {reference: gains for reference, gains in by_reference if gains.db.notna().any()}


def _decibels(rows: pd.DataFrame, stem: str, reference: int = 0) -> pd.DataFrame:
    """Return a value in dB as the columns db, low and high, beside the rows' seeds."""
    ends = {end: rows.get(numbered(f"{stem}_{end}", reference), math.nan) for end in _ENDS}
    return rows[SEEDS].assign(**ends)


def _of_line(values: pd.DataFrame, line: pd.DataFrame) -> pd.DataFrame:
    return values[values.index.isin(line.index)]


def _gain(gains: pd.DataFrame, depths_differ: bool) -> str:
    """Spell one line's gain over one reference, which may have run at several depths."""
    if not gains.empty and gains.is_reference.all():
        return "reference"
    if not depths_differ or gains.db.isna().all():
        return _spelled(gains, "+.2f")
    by_depth = gains.groupby("depth")
    return "; ".join(f"{_spelled(part, '+.2f')} over T={T:g}" for T, part in by_depth)


def _spelled(values: pd.DataFrame, form: str) -> str:
    """Spell what `_decibels` gives for one line. It is known only if it is for every seed."""
    if values.empty:
        return ""
    by_seed = values.groupby(SEEDS, dropna=False)[_ENDS].mean()
    value, low, high = by_seed.mean(skipna=False)
    if math.isnan(value):
        return NOT_KNOWN
    interval = f"{low:{form}} to {high:{form}}"
    if math.isnan(low) or math.isnan(high):
        interval = f"interval {NOT_KNOWN}"
    text = f"{value:{form}} ({interval})"
    if len(by_seed) > 1:
        text += f", {len(by_seed)} seeds: {by_seed.db.min():{form}} to {by_seed.db.max():{form}}"
    return text
