"""The figure of a metric that `metrics=` has added, and the CSV behind it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ide2net.formats.results import write_table
from ide2net.report.canvas import canvas, legend_below, literal, save
from ide2net.report.curves import AXIS_TITLES, DASHES, plain_name
from ide2net.report.style import Style, looks

_TITLES = {
    "rate": "Rate (bits a symbol and user)",
    "rate_net": "Rate net of the pilots (bits a symbol and user)",
    "rate_worst": "Rate of the worst 5% of users (bits a symbol)",
    "rate_difference": "Rate less the reference's (bits a symbol and user)",
    "csi_nmse": "Normalised MSE of the CSI",
}


def draw_metric(
    curves: Mapping[str, pd.DataFrame],
    metric: str,
    x: str,
    stem: Path,
    style: Style,
    legend: Sequence[str] = (),
) -> list[Path]:
    """Draw the metric with its intervals on a linear axis, and return the files.

    Args:
        curves: each curve's rows by its name in the legend. They have their place in a column `x`.
        metric: the name of its column.
        x: the name of what that place is, such as "snr_db".
        stem: the files' path, without a suffix.
        style: of the figure.
        legend: other names for the curves in the legend. The CSV's columns keep theirs.
    """
    columns: dict[str, pd.Series] = {}
    look_of = looks(rows.precoder.iloc[0] for rows in curves.values())
    with canvas(style) as figure:
        axes = figure.subplots()
        lines = []
        for number, (name, rows) in enumerate(curves.items()):
            # Rows at one place are repeats, such as training seeds.
            points = rows.groupby("x")[[metric, f"{metric}_low", f"{metric}_high"]].mean()
            values = points[metric]
            minus = values - points[f"{metric}_low"]
            plus = points[f"{metric}_high"] - values
            _, colour, marker = look_of[rows.precoder.iloc[0]]
            dashes = DASHES[number % len(DASHES)]
            lines += axes.plot(values, color=colour, marker=marker, linestyle=dashes, markersize=3)
            axes.errorbar(
                values.index, values, (minus, plus), fmt="none", color=colour, capsize=1.5
            )
            column = plain_name(f"{number + 1} {name}")
            columns |= {column: values, f"{column}_minus": minus, f"{column}_plus": plus}
        axes.set_xlabel(literal(AXIS_TITLES.get(x, x)))
        axes.set_ylabel(literal(_TITLES.get(metric, metric)))
        legend_below(figure, lines, legend or list(curves), style)
        paths = save(figure, stem, style)
    table = pd.DataFrame(columns).sort_index().rename_axis(plain_name(x)).reset_index()
    numbers = stem.with_name(f"{stem.name}.csv")
    write_table(numbers, table.astype(object).where(table.notna(), "nan"))
    return [*paths, numbers]
