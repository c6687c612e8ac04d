"""Any result rows are sorted into curves here, so that no curve mixes systems or settings.

The rows have the columns of ber.csv. Those of a sweep also have a column for each swept key.
"""

import json
import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ide2net.errors import InputError, one_of
from ide2net.formats.results import COLUMNS, METRIC_OPTIONS, further_metrics, with_system_columns
from ide2net.link.fields import GROUPS, SYSTEM_COLUMNS
from ide2net.report.curves import Curve, curve, draw_curves, plain_name
from ide2net.report.emission import draw_emissions
from ide2net.report.further_metric import draw_metric
from ide2net.report.spectrum import draw_spectra
from ide2net.report.style import Style, look
from ide2net.report.tables import with_interval
from ide2net.simulation.gains import BLER

SWEPT = "swept:"  # the prefix of a column that holds a sweep's value of a config key
# The columns that `choose_curves` adds. They are empty for a curve that was not chosen.
PLACE = "curve:place"
NAME = "curve:name"
PRECODER_NAME = "curve:precoder"  # a label that was given to all of the precoder's curves
_COLUMN_OF_KEY = {"T": "layers", "model": "precoder", "receiver.coherence": "coherence"}
_SHORT_FORMS = {  # how a legend writes a value of these columns
    "layers": "T={}",
    "snr_db": "{} dB",
    "epsilon": "ε={}",
    "train_snr_db": "trained at {} dB",
}
BLER_TITLE = "Block error rate"
_AXES = ("snr_db", "layers", "epsilon")  # the columns that can vary within one run

log = logging.getLogger("ide2net")


class CurveRows(NamedTuple):
    """The results that make up one curve."""

    precoder: str  # its label in the results
    detail: str  # what sets this curve apart from others
    name: str  # in a legend or a table
    rows: pd.DataFrame  # whose index gives their positions among all the results

    @property
    def key(self) -> str:
        """The name by which a user chooses this curve, such as "ide2, T=20"."""
        return _joined(self.precoder, self.detail)


def check_axis(rows: pd.DataFrame, x: str | None) -> str:
    """Return the column for the x axis.

    Args:
        rows: the results.
        x: the key that the user asked for, which is refused unless its values are numbers. None
            takes the swept key with the most values, else whichever of the SNR, T and ε has most.
    """
    swept = [column for column in _swept_columns(rows) if _is_numeric(rows[column])]
    if x is not None:
        possible = [column for column in (*swept, *_AXES, "N", "K") if _is_numeric(rows[column])]
        chosen = _column(rows, x)
        if chosen not in possible:
            possible_keys = dict.fromkeys(column.removeprefix(SWEPT) for column in possible)
            one_of("x", x, possible_keys)  # raises the error that lists them
        return chosen
    for candidates in (swept, _AXES):
        varying = [column for column in candidates if _is_axis(rows, column)]
        if varying:
            return max(varying, key=lambda column: rows[column].nunique())
    return "snr_db"


def plot_results(
    rows: pd.DataFrame, out: Path, style: Style | None = None, x: str | None = None
) -> list[Path]:
    """Plot the BER, and any block error rates, spectra and further metrics that the rows have.

    Args:
        rows: the results, which `choose_curves` may have marked.
        out: the folder to write to.
        style: how the figures look. None is the default style.
        x: the column for the x axis. None lets `check_axis` choose it.

    Returns:
        The files that were written.
    """
    x = x or check_axis(rows, None)
    style = style or Style()
    x_name = x.removeprefix(SWEPT)
    versus_x = f"vs_{plain_name(x_name)}"
    _tell_of_systems(rows, x)

    panels = {"": curves_of(rows, x, style.notes)}
    files = draw_curves(panels, x_name, out / f"ber_{versus_x}", style)
    if _has_values(rows, "bler"):
        panels = {"": curves_of(as_block_errors(rows), x, style.notes)}
        files += draw_curves(panels, x_name, out / f"bler_{versus_x}", style, y_title=BLER_TITLE)
    if _has_values(rows, "spectrum"):
        files += plot_spectra(rows.dropna(subset="spectrum"), out, style, x)
    if _has_values(rows, "emission"):
        files += plot_emissions(rows.dropna(subset="emission"), out, style, x)
    for metric in further_metrics(rows):
        if _has_values(rows, metric):
            stem = out / f"{plain_name(metric)}_{versus_x}"
            files += _plot_metric(rows.dropna(subset=metric), metric, x, stem, style)
    return files


def _tell_of_systems(rows: pd.DataFrame, x: str) -> None:
    rows = with_system_columns(rows)
    keys = [key for key in SYSTEM_COLUMNS if key not in _columns_tied_to(rows, x)]
    if varying := [key for key in keys if rows[key].nunique() > 1]:
        log.info(f"The results differ in {', '.join(varying)}, so each system has its own curves.")


def _has_values(rows: pd.DataFrame, column: str) -> bool:
    """Say whether any curve that is to be shown has values in this column."""
    shown = rows.dropna(subset=PLACE) if PLACE in rows else rows
    return column in shown and bool(shown[column].notna().any())


def _plot_metric(rows: pd.DataFrame, metric: str, x: str, stem: Path, style: Style) -> list[Path]:
    """Plot a further metric, which every row must have."""
    curves = split_into_curves(rows, x, style.notes)
    rows_by_column: dict[str, pd.DataFrame] = {}
    for one in curves:
        # Programs read the CSV by these names, so neither notes nor labels change them.
        column = _joined(look(one.precoder).name, one.detail)
        if column in rows_by_column:
            column = f"{column} {len(rows_by_column) + 1}"
        rows_by_column[column] = one.rows.assign(x=one.rows[x].astype(float))
    legend = [one.name for one in curves]
    return draw_metric(rows_by_column, metric, x.removeprefix(SWEPT), stem, style, legend)


def _joined(*phrases: str) -> str:
    """Join the phrases that are not empty with commas."""
    return ", ".join(phrase for phrase in phrases if phrase)


def as_block_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the coded rows, with the block error rate in the place of the BER."""
    return BLER.as_ber(rows.dropna(subset="bler"))


def plot_spectra(rows: pd.DataFrame, out: Path, style: Style, x: str = "snr_db") -> list[Path]:
    """Plot the spectrum of each curve at its largest x, and return the files that were written.

    The arguments are those of `plot_results`. Every row must have a spectrum.
    """
    return draw_spectra(_last_points(rows, x, style), out / "spectrum", style)


def plot_emissions(rows: pd.DataFrame, out: Path, style: Style, x: str = "snr_db") -> list[Path]:
    """Do as `plot_spectra` for the spectrum behind a filter, which every row must have."""
    return draw_emissions(_last_points(rows, x, style), out / "emission", style)


def _last_points(rows: pd.DataFrame, x: str, style: Style) -> dict[str, pd.Series]:
    """Return each curve's row at its largest x, by its name in a legend."""
    row_by_legend = {}
    for one in split_into_curves(rows, x, style.notes):
        last_row = one.rows.iloc[one.rows[x].astype(float).argmax()]
        position = _describe(x, last_row[x], one.rows[x])
        row_by_legend[_joined(one.name, position)] = last_row
    return row_by_legend


def curves_of(rows: pd.DataFrame, x: str, notes: bool | None = True) -> list[Curve]:
    """Return the BER curves over the column `x`: one for each precoder, system and setting."""
    return [curve(one.rows, x, one.detail, one.name) for one in split_into_curves(rows, x, notes)]


def split_into_curves(rows: pd.DataFrame, x: str, notes: bool | None) -> list[CurveRows]:
    """Return the rows of each curve that is to be shown, in their order and with their names.

    Args:
        rows: the results, which `choose_curves` may have marked.
        x: the column for the x axis.
        notes: whether names keep our remarks, such as "(our extension)".
    """
    curves = []
    for detail, curve_rows in _details_and_rows(rows, x):
        precoder = curve_rows.precoder.iloc[0]
        name = _joined(look(precoder, notes).name, detail)
        curves.append(CurveRows(precoder, detail, name, curve_rows))

    if PLACE in rows:
        chosen = [one for one in curves if one.rows[PLACE].notna().all()]
        chosen.sort(key=lambda one: one.rows[PLACE].iloc[0])
        return [one._replace(name=one.rows[NAME].iloc[0]) for one in chosen]
    # A user's label, such as SQUID, may be the very name that a built-in precoder is shown by.
    uses = Counter(one.name for one in curves)
    return [one._replace(name=one.key) if uses[one.name] > 1 else one for one in curves]


def _details_and_rows(rows: pd.DataFrame, x: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the words that set each curve apart, and its rows.

    Rows share a curve only if they differ in nothing but x and the seeds.
    """
    rows = with_system_columns(rows).reset_index(drop=True)
    sweep_only = [column for column in _swept_columns(rows) if column.startswith(SWEPT)]
    settings = [*_AXES, *SYSTEM_COLUMNS, "train_snr_db", *sweep_only, "options"]
    settings += rows.columns.intersection([METRIC_OPTIONS]).tolist()
    tied_to_x = _columns_tied_to(rows, x)
    keys = [key for key in settings if key not in tied_to_x]

    varying = [key for key in keys if rows[key].nunique() > 1]
    always_named = [key for key in varying if key in (*_AXES, *SYSTEM_COLUMNS)]
    for _, precoder_rows in _with_level_lines(rows, x).groupby("precoder", sort=False):
        named = _distinguishing_keys(precoder_rows, keys, always_named)
        for _, curve_rows in precoder_rows.groupby(["precoder", *named], dropna=False, sort=False):
            phrases = [_describe(key, curve_rows[key].iloc[0], precoder_rows[key]) for key in named]
            yield _joined(*phrases), curve_rows


def _with_level_lines(rows: pd.DataFrame, x: str) -> pd.DataFrame:
    """Give rows without an x a point at each end of the axis, so that they draw a level line.

    This is how a precoder without layers appears in a plot over T.
    """
    with_x = rows[rows[x].notna()]
    without_x = rows[rows[x].isna()]
    if with_x.empty:
        raise InputError(f"These results have no {x}: choose another x.")
    if without_x.empty:
        return rows
    ends = {with_x[x].min(), with_x[x].max()}
    at_ends = [without_x.assign(**{x: end}) for end in ends]
    return pd.concat([with_x, *at_ends])


def _distinguishing_keys(
    precoder_rows: pd.DataFrame, keys: list[str], always_named: list[str]
) -> list[str]:
    """Return the keys that name one precoder's curves: as many as it takes to tell them apart."""
    named = list(always_named)
    varying = [key for key in keys if precoder_rows[key].nunique(dropna=False) > 1]
    for key in varying:
        curves = precoder_rows.groupby(["precoder", *named], dropna=False)
        values_in_curve = curves[key].nunique(dropna=False)
        if values_in_curve.max() > 1:
            named.append(key)
    return named


def _swept_columns(rows: pd.DataFrame) -> list[str]:
    """Return the column of each swept key but the seeds, which are averaged."""
    keys = [column.removeprefix(SWEPT) for column in rows if column.startswith(SWEPT)]
    return [_column(rows, key) for key in keys if "seed" not in key]


def _columns_tied_to(rows: pd.DataFrame, x: str) -> list[str]:
    """Return the x column, and those that a sweep over it changes with it."""
    if x == "snr_db" and f"{SWEPT}snr_db" in rows:
        return [x, "train_snr_db"]
    key = x.removeprefix(SWEPT)
    group = key.partition(".")[0]
    if group == "waveform":  # an OFDM symbol is also the coherence block and the code word
        return [x, group, "coherence", "code"]
    if group in ("model", "sweeps"):
        return [x, "options"]
    return [x, group]


def _is_axis(rows: pd.DataFrame, column: str) -> bool:
    """Say whether the column varies within the rows of some precoder.

    Two precoders with their own numbers of iterations are no curve over T.
    """
    values_by_precoder = rows.groupby("precoder")[column].nunique()
    return bool(values_by_precoder.max() > 1)


def _column(rows: pd.DataFrame, key: str) -> str:
    """Return the column that holds a config key: that of ber.csv, or else the sweep's."""
    column = _COLUMN_OF_KEY.get(key, key)
    if column in rows:
        return column
    return SWEPT + key


def _is_numeric(values: pd.Series) -> bool:
    """Say whether a column has values, and all of them can be read as numbers."""
    present = values.dropna()
    if present.empty:
        return False
    numbers = pd.to_numeric(present, errors="coerce")
    return bool(numbers.notna().all())


def _describe(key: str, value: object, all_values: pd.Series) -> str:
    """Return how a legend or a heading writes a value, which is one of a column's `all_values`."""
    if pd.isna(value) or value == "":
        return ""
    if key == "options":
        return _differing_options(str(value), all_values)
    text = f"{value:g}" if isinstance(value, float) else str(value)
    if key in (*GROUPS, METRIC_OPTIONS):  # a label such as "rayleigh" needs no key in front
        return text
    if key in _SHORT_FORMS:
        return _SHORT_FORMS[key].format(text)
    return f"{key.removeprefix(SWEPT)}={text}"


def _differing_options(options_json: str, all_options_json: pd.Series) -> str:
    """List those of a precoder's options that are not the same in all rows."""
    options = json.loads(options_json)
    all_options = [json.loads(text) for text in all_options_json.unique()]
    differing = []
    for name, value in options.items():
        if any(other.get(name) != value for other in all_options):
            differing.append(f"{name}={value}")
    return ", ".join(differing)


def ber_table(rows: pd.DataFrame, across: str) -> pd.DataFrame:
    """Return a table of BERs with their intervals, as text.

    Args:
        rows: the results, with one row for each cell.
        across: the column whose values become the headings.

    Returns:
        A line for each precoder, named under "Precoder", and a column for each value of `across`.
    """
    cells_by_line: dict[str, dict[str, str]] = {}
    for _, row in rows.iterrows():
        depth = ""
        if across != "layers":
            depth = _describe("layers", row.layers, rows.layers)
        name = _joined(look(row.precoder).name, depth)
        heading = row[across]
        if across == "layers" and pd.isna(heading):
            heading = "No layers"
        elif across in COLUMNS:  # any other column holds headings that the caller wrote
            heading = _describe(across, heading, rows[across])
        cells = cells_by_line.setdefault(name, {})
        cells[heading] = with_interval(row)
    table = pd.DataFrame(list(cells_by_line.values()), index=list(cells_by_line))
    return table.rename_axis("Precoder").reset_index()
