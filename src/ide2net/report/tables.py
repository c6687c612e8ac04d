"""A table of text as Markdown, LaTeX and CSV."""

import math
import re
from pathlib import Path

import pandas as pd

from ide2net.formats.atomic import write_text
from ide2net.formats.results import write_table

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "²": "$^2$",
    "³": "$^3$",
}
_GREEK = "αalpha βbeta γgamma εepsilon κkappa λlambda νnu ρrho τtau ωomega µmu"
_LATEX |= {word[0]: f"$\\{word[1:]}$" for word in f"{_GREEK} ±pm ×times ≈approx ≤leq".split()}


def write_tables(table: pd.DataFrame, stem: Path) -> list[Path]:
    paths = [stem.with_name(f"{stem.name}.{kind}") for kind in ("md", "tex", "csv")]
    write_text(paths[0], markdown(table))
    write_text(paths[1], latex(table))
    write_table(paths[2], table)
    return paths


def escaped(text: str) -> str:
    """For Markdown."""
    return re.sub(r"[\\|*`<>\[\]$&]|(?<!\w)_|_(?!\w)", r"\\\g<0>", text)


def markdown(table: pd.DataFrame) -> str:
    head, *body = ("| " + " | ".join(map(escaped, row)) + " |" for row in _cells(table))
    return "\n".join([head, "|---" * table.shape[1] + "|", *body]) + "\n"


def latex(table: pd.DataFrame) -> str:
    """Needs the booktabs package. Columns of long text wrap."""
    cells = _cells(table)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    layout = "".join("l" if width < 45 else r"p{0.38\linewidth}" for width in widths)
    head, *body = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\" for row in cells
    )
    lines = [
        rf"\begin{{tabular}}{{{layout}}}",
        r"\toprule",
        head,
        r"\midrule",
        *body,
        r"\bottomrule",
    ]
    return "\n".join([*lines, r"\end{tabular}"]) + "\n"


def _cells(table: pd.DataFrame) -> list[list[str]]:
    rows = [table.columns, *table.fillna("").to_numpy()]
    return [[" ".join(str(cell).split()) for cell in row] for row in rows]


def short(number: float) -> str:
    """Three digits, as in 3.25e-4."""
    return re.sub(r"e([+-])0", r"e\1", f"{number:.2e}")


def with_interval(row: pd.Series) -> str:
    """A BER with the wider side of its interval."""
    if row.status == "upper_bound":
        return f"< {short(row.ber)}"
    mark = " (imprecise)" if row.status == "imprecise" else ""
    return f"{short(row.ber)} ±{math.ceil(100 * (row.ber_high / row.ber - 1))}%{mark}"
