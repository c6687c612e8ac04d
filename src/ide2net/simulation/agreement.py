"""Whether two evaluations with the same settings measured the same, as far as they can tell.

They need not agree bit for bit, since machines round differently.
"""

import json

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from ide2net.formats.results import further_metrics, without_number

# Each measurement with an interval, and the stem of the columns for that interval's ends.
_WITH_INTERVAL = {
    **{name: name for name in ("ber", "bler", "ratio")},
    **{f"{name}_db": name for name in ("gain", "snr_needed", "coded_gain", "coded_snr_needed")},
    **{f"{name}_db": name for name in ("aclr", "mask_margin", "worst_margin")},
}
# A measurement without one may change by the same factor as the rate that it goes with.
_GOES_WITH = dict.fromkeys(["ser", "mse", "iui", "evm", "equalised_evm"], "ber")
_GOES_WITH["coded_ber"] = "bler"
_LEVELS_IN_DB = ("oob_antennas_db", "oob_users_db", "papr_db")
# The work of a method that looks at its data, as a line search does, may move with the rounding.
_COSTS = (
    *("multiplications", "channel_multiplications", "operations", "channel_operations"),
    *("parameters", "dac_watts", "processing_watts", "amplifier_watts", "supply_watts", "watts"),
)
_COST_TOLERANCE = 0.02  # relative
TIME = "microseconds"  # which no two runs share, and which is never compared
_SPECTRA = ("spectrum", "emission")
_AXES = ("subcarrier", "mhz")  # of those
_TOLERANCE_DB = 0.2
_OCCUPIED_TOLERANCE = 0.02  # relative
_SPECTRUM_TOLERANCE_DB = 1.0  # on one narrow band
# With ideal DACs, these are nothing but rounding.
_LEAST_CHANGE = {"iui": 1e-8, "evm": 1e-4, "equalised_evm": 1e-4}
_ROUNDING = 1e-3  # relative


def differing_columns(was: pd.DataFrame, now: pd.DataFrame) -> dict[str, int]:
    """Count for each measured column the points at which two tables of results disagree."""
    agrees = agreeing(now, was)  # a stored value that is wrong must not widen its own interval
    for column in was.columns.intersection(now.columns).intersection(_SPECTRA):
        agrees[column] = list(map(_spectra_agree, was[column], now[column]))
    counts = (~agrees).sum()
    return counts[counts > 0].to_dict()


def measured_columns(rows: pd.DataFrame) -> list[str]:
    """Return the columns that hold a measured number, or an end of its interval."""
    return [column for column in rows if _tolerance(column, rows) is not None]


def agreeing(
    trusted: pd.DataFrame, other: pd.DataFrame, share: pd.Series | float = 1
) -> pd.DataFrame:
    """Say for each measured number whether it agrees between two tables of results.

    Args:
        trusted, other: results with the same points. The intervals of the first count.
        share: how much of its interval's width a number may move, for all or each point.
    """
    agrees = {}
    for column in trusted.columns.intersection(other.columns):
        tolerance = _tolerance(column, trusted)
        if tolerance is None:
            continue
        change = (other[column] - trusted[column]).abs()
        allowed = share * tolerance + _ROUNDING * trusted[column].abs()
        allowed += _LEAST_CHANGE.get(column, 0)
        is_same = trusted[column] == other[column]  # the end of an interval may be infinite
        both_unknown = trusted[column].isna() & other[column].isna()
        agrees[column] = (change <= allowed) | is_same | both_unknown
    return pd.DataFrame(agrees)


def _tolerance(column: str, rows: pd.DataFrame) -> pd.Series | float | None:
    """Return by how much a column may change, or None if it is no measurement."""
    for metric in further_metrics(rows):
        if column in (metric, f"{metric}_low", f"{metric}_high"):
            return _width(rows, metric)
    name = without_number(column)
    of_reference = column.removeprefix(name)
    for value, stem in _WITH_INTERVAL.items():
        if name in (value, f"{stem}_low", f"{stem}_high"):
            return _width(rows, stem, of_reference)
    if name in _GOES_WITH:
        rate = _GOES_WITH[name]
        return rows[column] * _width(rows, rate) / rows[rate]
    if name in _COSTS and is_numeric_dtype(rows[column]):
        return _COST_TOLERANCE * rows[column]
    if name == "occupied_mhz":
        return _OCCUPIED_TOLERANCE * rows[column]
    return _TOLERANCE_DB if name in _LEVELS_IN_DB else None


def _width(rows: pd.DataFrame, stem: str, of_reference: str = "") -> pd.Series:
    """Return the width of an interval. That of an SNR or a gain may lack an end."""
    width = rows[f"{stem}_high{of_reference}"] - rows[f"{stem}_low{of_reference}"]
    return width.fillna(_TOLERANCE_DB)


def _spectra_agree(was: str, now: str) -> bool:
    old = json.loads(was)
    new = json.loads(now)
    if old.keys() != new.keys() or any(old.get(axis) != new.get(axis) for axis in _AXES):
        return False
    return all(np.allclose(old[key], new[key], rtol=0, atol=_SPECTRUM_TOLERANCE_DB) for key in old)
