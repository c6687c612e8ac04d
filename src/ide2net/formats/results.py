"""ber.csv: one row for each precoder, SNR and ε."""

import contextlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ide2net.choices.fields import FIELDS, USUAL_WHERE_ABSENT
from ide2net.errors import InputError
from ide2net.formats.atomic import write_text
from ide2net.formats.older_files import version_of_results

FORMAT_VERSION = 4  # a table is written as the oldest version that has all its columns
OUT_OF_BAND_FLOOR_DB = -100  # what lies below is the rounding of single precision
METRIC_OPTIONS = "metric_options"  # the column with the labels of the metrics that have options

COLUMNS: dict[str, Any] = {
    "precoder": str,  # the curve's label
    "layers": "Int64",
    "snr_db": float,
    "epsilon": float,
    "ber": float,
    "ber_low": float,
    "ber_high": float,
    "status": str,  # ok, imprecise (missed its precision) or upper_bound (no error seen)
    "ser": float,
    "mse": float,
    "iui": float,
    "channels": int,
    "vectors": int,
    "N": int,
    "K": int,
    "modulation": str,
    "alphabet": str,
    "channel": str,
    "normalisation": str,
    "ill_conditioned": int,
    "receiver": str,
    "coherence": int,
    "noise": str,  # closed_form or counted
    "seed": int,
    "model": str,
    "options": str,  # JSON
    "train_snr_db": str,  # "14", "0 to 18", or empty
    "train_seed": "Int64",
    "format_version": int,
}
# Only some results have these, such as those with a code. An empty number is one not known.
OPTIONAL_COLUMNS: dict[str, Any] = {
    "reference": str,
    "reference_layers": "Int64",
    "ratio": float,
    "ratio_low": float,
    "ratio_high": float,
    "gain_db": float,
    "gain_low": float,
    "gain_high": float,
    "target_ber": float,
    "snr_needed_db": float,
    "snr_needed_low": float,
    "snr_needed_high": float,
    "waveform": str,
    "fft_size": int,
    "subcarriers": int,
    "occupied_bins": str,  # unless they are the usual ones, on both sides of an empty DC
    "evm": float,
    "oob_antennas_db": float,
    "oob_users_db": float,
    "code": str,
    "bler": float,
    "bler_low": float,
    "bler_high": float,
    "bler_status": str,
    "coded_ber": float,
    "ebn0_db": float,
    "coded_gain_db": float,
    "coded_gain_low": float,
    "coded_gain_high": float,
    "target_bler": float,
    "coded_snr_needed_db": float,
    "coded_snr_needed_low": float,
    "coded_snr_needed_high": float,
    "csi": str,
    "frontend": str,
    "bandwidth_mhz": float,
    "power_dbm": float,
    "station": str,
    "emission_verdict": str,  # pass, fail, or unsure if an interval holds its limit
    "worst_requirement": str,
    "worst_mhz": float,
    "worst_margin_db": float,
    "worst_margin_low": float,
    "worst_margin_high": float,
    "aclr_db": float,
    "aclr_low": float,
    "aclr_high": float,
    "aclr_limit": str,
    "aclr_limit_db": float,
    "aclr_verdict": str,
    "mask_margin_db": float,
    "mask_margin_low": float,
    "mask_margin_high": float,
    "mask_verdict": str,
    "occupied_mhz": float,
    "equalised_evm": float,
    "evm_limit": float,
    "evm_verdict": str,  # likewise, or "no limit" for a modulation that 5G does not have
    "papr_db": float,
    METRIC_OPTIONS: str,
    "spectrum": str,  # JSON; of OFDM. It and the next are last because they are long
    "emission": str,  # JSON; the spectrum behind a filter
}
# A field of the system needs no line above, which only gives it its place in the file.
OPTIONAL_COLUMNS |= {
    field.key: str if field.is_group else int for field in FIELDS if field.key not in COLUMNS
}
# A spreadsheet would run a cell that starts with one of these; a leading ' keeps it text.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def numbered(column: str, reference: int) -> str:
    """Return the column for the reference of this number, from 0: ratio, ratio_2, ratio_3, …"""
    return f"{column}_{reference + 1}" if reference else column


def without_number(column: str) -> str:
    """Return the column of the first reference, for that of any."""
    return re.sub(r"_\d+$", "", column)


def with_ends(name: str, interval: Iterable[float]) -> dict[str, object]:
    """Return the columns of a further metric, from its value and the two ends of its interval."""
    return dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))


def is_built_in_column(name: str) -> bool:
    """Say whether results have a column of this name, or ends of an interval, by themselves."""
    names = {without_number(name), f"{name}_low", f"{name}_high"}
    return bool(names & {*COLUMNS, *OPTIONAL_COLUMNS})


def further_metrics(table: pd.DataFrame) -> list[str]:
    """Return the metrics that `metrics=` has added: each has NAME, NAME_low and NAME_high."""
    return [
        name
        for name in table.columns
        if f"{name}_low" in table and f"{name}_high" in table and not is_built_in_column(name)
    ]


def lone_columns(table: pd.DataFrame) -> list[str]:
    """Return the numbers without an interval, and the words, that a metric or a stage has added."""
    typed = _types_of_columns(table)
    return [name for name in table.columns if name not in typed]


def _types_of_columns(table: pd.DataFrame) -> dict[str, Any]:
    """Return the type of each column but the lone ones, in the order of the file."""
    types = dict(COLUMNS)
    stems = {column: without_number(column) for column in table}
    for name, kind in OPTIONAL_COLUMNS.items():
        types |= {column: kind for column, stem in stems.items() if stem == name}
    for name in further_metrics(table):
        types |= dict.fromkeys([name, f"{name}_low", f"{name}_high"], float)
    return types


def results_frame(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Return the rows as a table, with a column for each of their keys."""
    table = pd.DataFrame(list(rows))
    lone = lone_columns(table)
    has_further_columns = bool(lone or further_metrics(table))
    table["format_version"] = version_of_results(table.columns, has_further_columns)
    types = _types_of_columns(table)
    return table[[*types, *lone]].astype(types)


def with_system_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with a column for every field, so that all systems can be told apart."""
    absent = {key: usual for key, usual in USUAL_WHERE_ABSENT.items() if key not in rows}
    return rows.assign(**absent).fillna(USUAL_WHERE_ABSENT)


def as_measured(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with error rates of 0 where no error was seen, in place of their bounds.

    The bounds stay in `ber_high` and `bler_high`.
    """
    rows = rows.copy()
    for status, rates in (("status", ["ber", "ser"]), ("bler_status", ["bler", "coded_ber"])):
        if status in rows:
            rows.loc[rows[status] == "upper_bound", rows.columns.intersection(rates)] = 0.0
    return rows


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write any table as CSV, with its text safe to open in a spreadsheet."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    safe = table.rename(columns=as_text)
    for column in safe.select_dtypes(exclude="number"):
        safe[column] = safe[column].map(as_text)
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))


def read_results(path: str | Path) -> pd.DataFrame:
    """Read the results that a command has written.

    Args:
        path: a ber.csv, or the output folder that holds one.

    Returns:
        A pandas table with a row for each precoder, SNR and ε, like the one that `simulate` gives.

    Example:
        >>> rows = ide2net.simulate({"zf": "zf"}, snr_db=[8, 14], max_channels=64, progress=False)
        >>> rows.to_csv("ber.csv", index=False)
        >>> ide2net.read_results("ber.csv").snr_db.tolist()
        [8.0, 14.0]
    """
    path = Path(path).expanduser()
    path = path / "ber.csv" if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"There is no results file {path}: check the path, or evaluate first.")
    damaged = f"{path} is damaged or is no ber.csv of ide2net ({{}}): evaluate again."
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except ValueError as error:
        raise InputError(damaged.format(str(error).strip().splitlines()[0])) from error
    versions = pd.to_numeric(table.get("format_version", pd.Series()), errors="coerce")
    if versions.max() > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {versions.max():g}, and this ide2net reads up to "
            f"{FORMAT_VERSION}: upgrade ide2net."
        )
    if table.empty:
        raise InputError(damaged.format("it has no rows"))
    for column, kind in _types_of_columns(table).items():
        if column not in table:
            raise InputError(damaged.format(f"it has no column {column}"))
        try:
            table[column] = _parse(table[column], kind)
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(damaged.format(f"column {column}: {error}")) from error
    for column in lone_columns(table):
        table[column] = _numbers_or_words(table[column])
    return table


def _numbers_or_words(cells: pd.Series) -> pd.Series:
    """Read a column of unknown type as whole numbers, as real ones, or else as text."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return _parse(cells, kind)
    return _parse(cells, str)


def _parse(cells: pd.Series, kind: Any) -> pd.Series:
    if kind is str:
        return cells.str.removeprefix("'")
    if kind == "Int64":
        return pd.Series([int(cell) if cell else None for cell in cells], dtype=kind)
    if cells.name not in COLUMNS:
        cells = cells.replace("", "nan")
    return cells.map(kind)
