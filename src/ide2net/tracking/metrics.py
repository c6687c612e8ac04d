"""These turn results into MLflow metrics, each a (name, value, step) with a whole step.

MLflow groups charts by the part of a name before its last slash, and sorts the groups. Hence the
copies under `1_…` and `2_…`, which a run's charts open on.

A point without errors has the rate 0 and no logarithm. Its bound is the rate's `_high`.
"""

import math
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd

from ide2net.formats.results import as_measured, further_metrics, lone_columns

Metric = tuple[str, float, int]

# These columns of ber.csv are logged as curves over the SNR.
_CURVE_COLUMNS = (
    "ber",
    "ber_high",
    "ratio",
    "bler",
    "bler_high",
    "evm",
    "oob_antennas_db",
    "oob_users_db",
    "aclr_db",
    "mask_margin_db",
    "equalised_evm",
    "papr_db",
)
# These are logged as single numbers, at one SNR.
_SUMMARY_COLUMNS = (
    "snr_db",
    "ber",
    "ber_low",
    "ber_high",
    "ratio",
    "gain_db",
    "snr_needed_db",
    "ebn0_db",
    "bler",
    "bler_low",
    "bler_high",
    "coded_gain_db",
    "coded_snr_needed_db",
    "aclr_db",
    "aclr_low",
    "aclr_high",
    "mask_margin_db",
    "occupied_mhz",
    "worst_margin_db",
    "equalised_evm",
    "papr_db",
)
_LONGEST_NAME = 240  # MLflow allows 250 characters
_LONGEST_PART = 80  # of a label or a column, so that what follows it in a name is never cut off
_MOST_TRACKED_LAYERS = 100
CURVE = ["precoder", "layers", "epsilon"]  # the columns that tell a run's curves apart


def safe(name: str) -> str:
    """Return a name that MLflow accepts, with an underscore for what it would refuse."""
    replaced = re.sub(r"[^\w./-]+|\.\.+", "_", name)
    return replaced.rstrip(".")[:_LONGEST_NAME]


def _without_slashes(name: str) -> str:
    """Return the name in a form that opens no group of charts."""
    return name.replace("/", "_")


def _as_part(text: str) -> str:
    """Return a label or a column as a part of a name. Different texts may give the same."""
    return _without_slashes(safe(text))[:_LONGEST_PART]


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"


def _distinct_parts(texts: Iterable[str]) -> dict[str, str]:
    """Return a part of a name for each text. Those that would look alike end in a checksum."""
    parts = {text: _as_part(text) for text in texts}
    # A label such as net_T5 would pass for net with 5 layers.
    stems = {text: re.sub(r"_T\d+$", "", part) for text, part in parts.items()}
    counts = Counter(parts.values())
    for text, part in parts.items():
        looks_like_a_depth = stems[text] != part and stems[text] in counts
        if counts[part] > 1 or looks_like_a_depth:
            parts[text] = f"{part}_{_checksum(text)}"
    return parts


def labels_behind_checksums(rows: pd.DataFrame) -> dict[str, str]:
    """Return the label for each part of a name that needed a checksum."""
    parts = _distinct_parts(rows.precoder)
    return {part: label for label, part in parts.items() if part != _as_part(label)}


def _curves(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the suffix that sets each curve's names apart, and its rows over the SNR."""
    groups = as_measured(rows).groupby(CURVE, dropna=False)
    precoders = _distinct_parts(rows.precoder)
    are_epsilons_close = rows.epsilon.map("{:g}".format).nunique() < rows.epsilon.nunique()
    digits = 17 if are_epsilons_close else 6
    for (label, layers, epsilon), curve in groups:
        suffix = ""  # a single curve needs none
        if groups.ngroups > 1:
            depth = f"_T{layers}" if curve.layers.notna().all() else ""
            suffix = f"/{precoders[label]}{depth}_eps{epsilon:.{digits}g}"
        yield suffix, curve


def _lone_numbers(rows: pd.DataFrame) -> list[str]:
    """Return the lone columns that MLflow can take, which are those without words."""
    return list(rows[lone_columns(rows)].select_dtypes("number"))


def against_snr(rows: pd.DataFrame) -> Iterator[Metric]:
    """Yield the curves in the rows of ber.csv, with the SNR as the step.

    Steps are whole numbers, so a grid that is finer than 1 dB is counted in 0.01 dB.
    """
    if (rows.snr_db % 1 == 0).all():
        axis = "_vs_snr"
        steps_per_db = 1
    else:
        axis = "_vs_snr_centidb"
        steps_per_db = 100
    columns = [*rows.columns.intersection(_CURVE_COLUMNS), *further_metrics(rows)]
    parts = _distinct_parts(columns + _lone_numbers(rows))
    for suffix, curve in _curves(rows):
        for column, part in parts.items():
            name = part + axis + suffix
            points = curve[["snr_db", column]].dropna()
            for snr_db, value in points.itertuples(index=False):
                step = round(steps_per_db * snr_db)
                yield name, value, step
                if column in ("ber", "bler") and value > 0:
                    logarithm = math.log10(value)
                    yield f"log10_{name}", logarithm, step
                    yield f"1_error_rates/log10_{_without_slashes(name)}", logarithm, step


def plain(at_one_snr: pd.DataFrame) -> Iterator[Metric]:
    """Yield single numbers to sort and compare runs by, from the rows of ber.csv at one SNR."""
    columns = list(_SUMMARY_COLUMNS)
    for name in further_metrics(at_one_snr):
        columns += [name, f"{name}_low", f"{name}_high"]
    parts = _distinct_parts(columns + _lone_numbers(at_one_snr))
    for suffix, point in _curves(at_one_snr):
        values = point.iloc[0].reindex(list(parts)).dropna()
        for column, value in values.items():
            yield parts[column] + suffix, float(value), 0


def against_layers(rows: pd.DataFrame) -> Iterator[Metric]:
    """Yield log₁₀ of the BER with the number of layers T as the step, for a sweep's parent run.

    It yields nothing unless the rows have several T, and no precoder has two rows for one T.
    """
    layered = rows.dropna(subset="layers")
    has_several_depths = layered.layers.nunique() > 1
    if not has_several_depths or layered.duplicated(["precoder", "layers"]).any():
        return
    with_errors = as_measured(layered).query("ber > 0")
    precoders = _distinct_parts(rows.precoder)
    for row in with_errors.itertuples():
        precoder = precoders[row.precoder]
        yield f"1_error_rates/log10_ber_vs_T_{precoder}", math.log10(row.ber), row.layers


def of_each_layer(scalars: Mapping[str, Sequence[float]]) -> dict[str, float]:
    """Return a network's scalars under names such as gamma/layer_01, to follow over a training."""
    named = {}
    for name, values in scalars.items():
        for layer, value in enumerate(values[:_MOST_TRACKED_LAYERS], start=1):
            named[f"{name}/layer_{layer:02}"] = value
    return named


def by_layer(scalars: Mapping[str, Sequence[float]]) -> Iterator[Metric]:
    """Yield the values of each named scalar of a network, with the layer, from 1, as the step."""
    for name, values in scalars.items():
        for layer, value in enumerate(values, start=1):
            yield f"{name}_by_layer", value, layer
            yield f"2_by_layer/{name}", value, layer
