"""Formats results as tables for the terminal."""

import math

import pandas as pd

from ide2net.cli.cost_summary import cost_columns, cost_tables
from ide2net.formats.results import further_metrics, lone_columns
from ide2net.report.conformance import limits_in_words, verdict_columns
from ide2net.report.tables import (
    gain_with_interval,
    out_of_band,
    plus_or_minus,
    ratio_with_interval,
)
from ide2net.simulation.comparison import Crossing
from ide2net.simulation.gains import BER, BLER, Rate
from ide2net.simulation.settings import USUAL_TARGET_BER, USUAL_TARGET_BLER

_NOTES = {"ok": "", "imprecise": "(missed its precision)", "upper_bound": "(no error seen)"}


def summary(rows: pd.DataFrame, with_uncoded_gain: bool = False) -> str:
    """Return tables of the points, their further metrics and verdicts, and then the curves.

    With a code, the curves are compared by their block error rates, and by their BERs only if
    `with_uncoded_gain` asks for that too.
    """
    tables = [_text(_points(rows))]
    without_costs = rows.drop(columns=cost_columns(rows))
    if further_metrics(without_costs) or lone_columns(without_costs):
        tables.append(_text(_further_metrics(without_costs)))
    for columns, notes in cost_tables(rows):
        tables.append("\n".join([_text(_costs(rows, columns)), *notes]))
    if "aclr_db" in rows:
        tables.append(f"{_text(_conformance(rows))}\n{limits_in_words(rows)}")
    if rows.snr_db.nunique() > 1:
        if "bler" in rows:
            tables.append(_text(_curves(rows, BLER, USUAL_TARGET_BLER)))
        if "bler" not in rows or with_uncoded_gain:
            tables.append(_text(_curves(rows, BER, USUAL_TARGET_BER)))
    return "\n\n".join(tables)


def _first_columns(rows: pd.DataFrame) -> dict[str, pd.Series]:
    return {
        "precoder": rows.precoder,
        "T": rows.layers.astype("string").fillna(""),
        "SNR/dB": rows.snr_db.map("{:g}".format),
    }


def _further_metrics(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a table with each point's further metrics, and the wider side of their intervals."""
    shown = _first_columns(rows) | {"epsilon": rows.epsilon.map("{:g}".format)}
    for metric in further_metrics(rows):
        shown[metric] = rows.apply(plus_or_minus, axis=1, metric=metric)
    shown |= {column: rows[column] for column in lone_columns(rows)}
    return pd.DataFrame(shown)


def _costs(rows: pd.DataFrame, columns: dict[str, pd.Series]) -> pd.DataFrame:
    """Return a table of costs, with one line for a precoder that has the same at every point."""
    costs = pd.DataFrame(_first_columns(rows) | columns)
    values = costs.groupby(["precoder", "T"])[list(columns)].transform("nunique")
    is_constant = (values == 1).all(axis=1)
    if is_constant.all():
        return costs.drop(columns="SNR/dB").drop_duplicates()
    costs.loc[is_constant, "SNR/dB"] = "all"
    return costs.drop_duplicates()


def _conformance(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a table with each point's ACLR and EVM against their limits."""
    epsilon = {"epsilon": rows.epsilon.map("{:g}".format)}
    return pd.DataFrame(_first_columns(rows) | epsilon | verdict_columns(rows))


def _points(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a table with a line for each precoder, SNR and ε."""
    shown = _first_columns(rows)
    if "ebn0_db" in rows:
        shown["Eb/N0/dB"] = rows.ebn0_db.map("{:.2f}".format)
    shown["epsilon"] = rows.epsilon.map("{:g}".format)
    shown["BER"] = _rate(rows.ber, rows.status)
    shown["95% interval"] = _interval(rows.ber_low, rows.ber_high)
    if "ratio" in rows:
        shown[f"BER ratio over {_reference(rows)}"] = rows.apply(_ratio, axis=1)
    if "bler" in rows:
        shown["BLER"] = _rate(rows.bler, rows.bler_status)
        shown["its interval"] = _interval(rows.bler_low, rows.bler_high)
    if "evm" in rows and "aclr_db" not in rows:
        shown["EVM"] = rows.evm.map("{:.1%}".format)
        shown["out of band/dB"] = rows.oob_antennas_db.map(out_of_band)
    shown["channels"] = rows.channels
    shown[""] = rows.apply(_note, axis=1)
    return pd.DataFrame(shown)


def _curves(rows: pd.DataFrame, rate: Rate, usual_target: float) -> pd.DataFrame:
    """Return a table with the SNR at which each curve reaches its target error rate."""
    target = rows[rate.target][0] if rate.target in rows else usual_target
    lines = []
    for _, curve in rows.groupby(["precoder", "layers", "epsilon"], dropna=False, sort=False):
        first = curve.iloc[0]
        crossing = Crossing(rate.as_ber(curve), target)
        needed_snr = crossing.lack or f"{crossing.snr_db:.2f}"
        line = {
            "precoder": first.precoder,
            "T": "" if pd.isna(first.layers) else first.layers,
            "epsilon": f"{first.epsilon:g}",
            f"SNR/dB for {rate.column.upper()} {target:g}": needed_snr,
        }
        if rate is BLER and "ebn0_db" in rows:
            ebn0_db = crossing.snr_db + first.ebn0_db - first.snr_db
            line["Eb/N0/dB"] = "" if crossing.lack else f"{ebn0_db:.2f}"
        if f"{rate.prefix}gain_db" in rows:
            line[f"gain/dB over {_reference(rows)}"] = _gain(first, rate)
        lines.append(line)
    return pd.DataFrame(lines)


def _reference(rows: pd.DataFrame) -> str:
    """Name the first reference, with its depth if all curves are compared with the same."""
    depths = rows.reference_layers.dropna().unique()
    name = rows.reference[0]
    return f"{name} (T={depths[0]})" if len(depths) == 1 else name


def _ratio(row: pd.Series) -> str:
    if row.precoder == row.reference:
        return ""
    return ratio_with_interval(row.ratio, row.ratio_low, row.ratio_high, digits=3)


def _gain(row: pd.Series, rate: Rate) -> str:
    if row.precoder == row.reference:
        return ""
    gain_db = row.get(f"{rate.prefix}gain_db", math.nan)
    low = row.get(f"{rate.prefix}gain_low", math.nan)
    high = row.get(f"{rate.prefix}gain_high", math.nan)
    return gain_with_interval(gain_db, low, high)


def _note(row: pd.Series) -> str:
    if row.status == "ok" and row.get("bler_status") == "imprecise":
        return "(BLER missed its precision)"
    return _NOTES[row.status]


def _rate(values: pd.Series, status: pd.Series) -> pd.Series:
    """Format error rates, with "<" before those that are only upper bounds."""
    cells = values.map("{:.2e}".format)
    return cells.mask(status == "upper_bound", lambda cell: "<" + cell)


def _interval(low: pd.Series, high: pd.Series) -> pd.Series:
    return low.map("{:.2e}".format) + " to " + high.map("{:.2e}".format)


def _text(table: pd.DataFrame) -> str:
    lines = table.to_string(index=False).splitlines()
    return "\n".join(line.rstrip() for line in lines)
