"""Draw the networks' learned scalars, layer by layer."""

from collections.abc import Mapping
from itertools import chain, cycle
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ide2net.formats.results import write_table
from ide2net.formats.weights import Weights
from ide2net.report.canvas import canvas, legend_below, literal, save
from ide2net.report.curves import plain_name, with_nan_in_gaps
from ide2net.report.style import Style, look, looks

_SYMBOLS = {
    "gamma": "γ",
    "alpha": "α",
    "tau": "τ",
    "rho": "ρ",
    "sharpness": "λ",
    "kappa": "κ",
    "nu": "ν",
    "omega": "ω",
    "kappa_2": "κ₂",
    "mu": "μ",
    "mu_power": "μ of the power",
}
_DASHES_AND_FILLS = (("-", None), ("--", "white"), (":", "#bbbbbb"), ("-.", "black"))
_MOST_PANELS = 10
_WIDE_RANGE = 100  # as of λ, whose last layer would flatten all the others on a linear axis


def plot_parameters(
    networks: Mapping[str, Weights],
    out: Path,
    style: Style | None = None,
    legend: Mapping[str, str] | None = None,
) -> list[Path]:
    """Draw a panel for each learned scalar, with a line for each network.

    Args:
        networks: each network's weights, by its label.
        out: the folder for learned.pdf, learned.png and learned.csv.
        style: how the figure looks.
        legend: each network's name in the legend, by its label. None names it after the label.

    Returns:
        The three files, or none if no network has scalars by layer.
    """
    style = style or Style()
    scalars = {label: weights.by_layer() for label, weights in networks.items()}
    distinct_names = dict.fromkeys(chain.from_iterable(scalars.values()))
    names = list(distinct_names)[:_MOST_PANELS]
    if not names:
        return []

    legend = legend or {label: look(label, style.notes).name for label in networks}
    look_of = looks(weights.model for weights in networks.values())
    handles = {}
    columns = {}
    with canvas(style, 0.4 + 0.4 * style.height * len(names)) as figure:
        grid = figure.subplots(len(names), squeeze=False, sharex=True)[:, 0]
        panels = dict(zip(names, grid, strict=True))
        for label, (dashes, fill) in zip(networks, cycle(_DASHES_AND_FILLS)):
            _, colour, marker = look_of[networks[label].model]
            for name, axes in panels.items():
                if name not in scalars[label]:
                    continue
                values = scalars[label][name]
                by_layer = pd.Series(values, index=range(1, len(values) + 1))
                (line,) = axes.plot(
                    by_layer,
                    linestyle=dashes,
                    color=colour,
                    marker=marker,
                    markerfacecolor=fill,
                    markersize=3,
                )
                handles[legend[label]] = line
                columns[plain_name(f"{label} {name}")] = by_layer
        for name, axes in panels.items():
            _set_y_axis(axes, name)
        grid[-1].set_xlabel("Layer t")
        grid[-1].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        legend_below(figure, list(handles.values()), list(handles), style)
        paths = save(figure, out / "learned", style)

    table = pd.DataFrame(columns).rename_axis("layer").reset_index()
    table_path = out / "learned.csv"
    write_table(table_path, with_nan_in_gaps(table))
    return [*paths, table_path]


def _set_y_axis(axes: Axes, name: str) -> None:
    """Label a scalar's axis, and make it logarithmic if the values are positive and far apart."""
    axes.set_ylabel(literal(_SYMBOLS.get(name, name)))
    if 0 < _WIDE_RANGE * axes.dataLim.ymin < axes.dataLim.ymax:
        axes.set_yscale("log")
