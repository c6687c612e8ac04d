"""Choose, order and rename the curves of results, as the key `curves` asks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ide2net.choices.options import Options, Spec, Text, name_and_options
from ide2net.errors import InputError, suggestion
from ide2net.report.results import NAME, PLACE, PRECODER_NAME, CurveRows, split_into_curves


@dataclass(frozen=True)
class _Entry(Options):
    """One entry of `curves`: the name of a precoder or of one curve, and what to call it."""

    key_prefix = "curves."

    name: Text
    label: Text | None = None


def choose_curves(
    rows: pd.DataFrame, x: str, entries: Sequence[Spec], notes: bool = False
) -> pd.DataFrame:
    """Return the rows with the places and names of the chosen curves, for figures and tables.

    Args:
        rows: the results.
        x: the column for the x axis.
        entries: names, or mappings with a `name` and a `label`. A name is a precoder's label in
            the results, which means all its curves, or one curve's, such as "ide2, T=20".
        notes: whether a curve without a label keeps our remarks in its name.
    """
    if not entries:
        raise InputError("curves=[] leaves nothing to draw: name a curve, or drop the key.")
    curves = split_into_curves(rows, x, notes)
    rows = rows.reset_index(drop=True).assign(**dict.fromkeys([PLACE, NAME, PRECODER_NAME]))

    names: list[str] = []
    for entry in map(_entry_of, entries):
        matching = _matching(entry.name, curves)
        for curve in matching:
            if rows.loc[curve.rows.index, PLACE].notna().any():
                raise InputError(f"curves names {curve.key!r} twice: drop one of the entries.")
            name = _name(curve, entry.label, is_alone=len(matching) == 1)
            rows.loc[curve.rows.index, PLACE] = len(names)
            rows.loc[curve.rows.index, NAME] = name
            names.append(name)
        precoder = matching[0].precoder
        if len(matching) == sum(curve.precoder == precoder for curve in curves):
            rows.loc[rows.precoder == precoder, PRECODER_NAME] = entry.label

    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise InputError(f"curves gives {uses} curves the name {name!r}: change a label.")
    return rows


def _entry_of(spec: Spec | float) -> _Entry:
    if isinstance(spec, int | float):  # a label of digits alone arrives as a number
        spec = str(spec)
    name, options = name_and_options("curve", spec)
    entry = _Entry.of({"name": name, **options})
    if entry.label is not None and not entry.label.strip():
        raise InputError(f"The label of {entry.name!r} in curves is empty: write one, or drop it.")
    return entry


def _matching(name: str, curves: Sequence[CurveRows]) -> list[CurveRows]:
    """Return the curves that a name means, or refuse it with all the names that exist."""
    matching = [curve for curve in curves if curve.precoder == name]
    matching = matching or [curve for curve in curves if curve.key == name]
    if matching:
        return matching
    known = [curve.precoder for curve in curves] + [curve.key for curve in curves]
    quoted = [f'"{text}"' for text in dict.fromkeys(known)]  # as one with a comma must be typed
    raise InputError(f"No curve is named {name!r}.{suggestion(name, quoted)}")


def _name(curve: CurveRows, label: str | None, is_alone: bool) -> str:
    """Return a curve's new name. Curves that share a label keep what tells them apart."""
    if label is None:
        return curve.name
    if is_alone or not curve.detail:
        return label
    return f"{label}, {curve.detail}"
