"""Spell results as the cells of a table, and write the table as Markdown, LaTeX and CSV."""

import math
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ide2net.formats.atomic import write_text
from ide2net.formats.results import OUT_OF_BAND_FLOOR_DB, write_table
from ide2net.report.latex import as_latex, with_typeset_numbers

NOT_KNOWN = "not known"
SEEDS = ["seed", "train_seed"]  # the columns in which the repeats of a point differ
MOST_PERCENT = 25  # an interval that is wider is also too lopsided for ±
_WRAP_FROM = 45  # characters in a LaTeX cell
_HEADING_CHARACTERS = 10  # on one line of a paper's heading, however narrow its cells are


def write_tables(
    table: pd.DataFrame, stem: Path, footnotes: Sequence[str] | None = None
) -> list[Path]:
    """Write a table as Markdown, LaTeX and CSV, and return the three files.

    Args:
        table: the cells as they are to be shown. The index is left out.
        stem: the files' path without a suffix.
        footnotes: for a paper's table, as `paper_latex` sets it, the sentences to print below.
            The CSV has only the cells.
    """
    markdown_path = stem.with_name(f"{stem.name}.md")
    latex_path = stem.with_name(f"{stem.name}.tex")
    csv_path = stem.with_name(f"{stem.name}.csv")
    write_text(markdown_path, markdown(table, footnotes or ()))
    write_text(latex_path, latex(table) if footnotes is None else paper_latex(table, footnotes))
    write_table(csv_path, table)
    return [markdown_path, latex_path, csv_path]


def escaped(text: str) -> str:
    """Escape what Markdown would read as markup. An underscore inside a word stays as it is."""
    letter = r"[^\W_]"
    return re.sub(rf"[\\|*`<>\[\]$&~]|(?<!{letter})_|_(?!{letter})", r"\\\g<0>", text)


def markdown(table: pd.DataFrame, footnotes: Sequence[str] = ()) -> str:
    """Return the table in Markdown, with any footnotes in a paragraph below it."""
    head, *body = map(_markdown_row, _cells(table))
    rule = "|---" * len(table.columns) + "|"
    lines = [head, rule, *body]
    if footnotes:
        lines += ["", escaped(_on_one_line(" ".join(footnotes)))]
    return "\n".join(lines) + "\n"


def _markdown_row(cells: list[str]) -> str:
    return "| " + " | ".join(map(escaped, cells)) + " |"


def latex(table: pd.DataFrame) -> str:
    """Return the table in LaTeX, for the booktabs package. Columns of long text wrap."""
    cells = _cells(table)
    layout = ""
    for column in zip(*cells, strict=True):
        width = max(map(len, column))
        layout += "l" if width < _WRAP_FROM else r"p{0.38\linewidth}"
    return _tabular(layout, [list(map(as_latex, row)) for row in cells])


def paper_latex(table: pd.DataFrame, footnotes: Sequence[str] = ()) -> str:
    """Return a column of names and columns of numbers in LaTeX, for the booktabs package.

    The numbers are typeset, and the headings and the footnotes wrap to the width of the cells.
    """
    headings, *lines = _cells(table)
    widths = [max(_HEADING_CHARACTERS, *map(len, column)) for column in zip(*lines, strict=True)]
    layout = "l" + "r" * (len(headings) - 1)

    head = []
    for heading, width, alignment in zip(headings, widths, layout, strict=True):
        head.append(_wrapped(heading, width, alignment))
    body = []
    for name, *numbers in lines:
        typeset = [with_typeset_numbers(as_latex(number)) for number in numbers]
        body.append([as_latex(name), *typeset])
    below = []
    for line in textwrap.wrap(_on_one_line(" ".join(footnotes)), sum(widths)):
        below.append(rf"\multicolumn{{{len(layout)}}}{{l}}{{\footnotesize {as_latex(line)}}} \\")
    return _tabular(layout, [head, *body], below)


def _wrapped(heading: str, width: int, alignment: str) -> str:
    """Return a heading in LaTeX, on as many lines of about this width as it takes."""
    lines = textwrap.wrap(heading, width + 2, break_long_words=False, break_on_hyphens=False)
    stacked = r" \\ ".join(map(as_latex, lines))
    if len(lines) == 1:
        return stacked
    return rf"\begin{{tabular}}[b]{{@{{}}{alignment}@{{}}}}{stacked}\end{{tabular}}"


def _tabular(layout: str, rows: list[list[str]], below: Sequence[str] = ()) -> str:
    """Put rules around the headings and the rows, whose cells are in LaTeX already."""
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    lines = [
        rf"\begin{{tabular}}{{{layout}}}",
        r"\toprule",
        head,
        r"\midrule",
        *body,
        r"\bottomrule",
        *below,
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _cells(table: pd.DataFrame) -> list[list[str]]:
    """Return the headings and then the rows, with each cell as one line of text."""
    rows = [table.columns, *table.fillna("").to_numpy()]
    return [list(map(_on_one_line, row)) for row in rows]


def _on_one_line(cell: object) -> str:
    return " ".join(str(cell).split())


def short(number: float, digits: int = 3) -> str:
    """Spell a number like 3.25e-4, with that many significant digits."""
    return re.sub(r"e([+-])0", r"e\1", f"{number:.{digits - 1}e}")


def with_interval(row: pd.Series) -> str:
    """Spell a BER with its interval: as ± its wider side, or by its ends if it is lopsided.

    Args:
        row: a result with ber, ber_low, ber_high and status.
    """
    if row.status == "upper_bound":
        return f"< {short(row.ber)}"
    text = short(row.ber)
    notes = []
    percent = math.ceil(100 * (row.ber_high / row.ber - 1))
    if percent <= MOST_PERCENT:
        text += f" ±{percent}%"
    else:
        notes.append(f"{short(row.ber_low, 2)} to {short(row.ber_high, 2)}")
    if row.status == "imprecise":
        notes.append("imprecise")
    if notes:
        text += f" ({', '.join(notes)})"
    return text


def plus_or_minus(row: pd.Series, metric: str) -> str:
    """Spell a further metric with the wider side of its interval, to the digits that it merits."""
    value = row[metric]
    wider_side = max(value - row[f"{metric}_low"], row[f"{metric}_high"] - value)
    if not 0 < wider_side < math.inf:
        return f"{value:.4g}"
    finest = max(wider_side, 1e-4 * abs(value))
    decimals = max(0, -math.floor(math.log10(finest)))
    rounded_up = math.ceil(wider_side * 10**decimals) / 10**decimals
    return f"{value:.{decimals}f} ±{rounded_up:.{decimals}f}"


def ratio_with_interval(ratio: float, low: float, high: float, digits: int) -> str:
    """Spell a ratio of two BERs with its interval.

    Args:
        ratio: the ratio, or NaN if either BER is only a bound.
        low: the interval's lower end.
        high: the interval's upper end.
        digits: the number of significant digits.
    """
    if math.isnan(ratio):
        return "no errors to compare"
    return f"{ratio:.{digits}g} ({low:.{digits}g} to {high:.{digits}g})"


def gain_with_interval(gain_db: float, low: float, high: float) -> str:
    """Spell a gain in dB with its interval.

    Args:
        gain_db: the gain, or NaN unless both curves reach the target.
        low: the interval's lower end, or NaN if there is no interval.
        high: the interval's upper end.
    """
    if math.isnan(gain_db):
        return NOT_KNOWN
    if math.isnan(low):
        return f"{gain_db:+.2f}"
    return f"{gain_db:+.2f} ({low:+.2f} to {high:+.2f})"


def out_of_band(ratio_db: float) -> str:
    """Spell an out-of-band ratio in dB. One at the floor is only a bound."""
    if ratio_db < OUT_OF_BAND_FLOOR_DB + 0.05:
        return f"< {OUT_OF_BAND_FLOOR_DB}"
    return f"{ratio_db:.1f}"
