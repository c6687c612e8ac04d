"""The learned scalars, layer by layer."""

from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

import pandas as pd
from matplotlib.ticker import MaxNLocator

from ide2net.formats.results import write_table
from ide2net.formats.weights import Weights
from ide2net.report.canvas import canvas, legend_below, literal, save
from ide2net.report.curves import plain_name
from ide2net.report.style import Style, look

_SYMBOLS = {"gamma": "γ", "alpha": "α", "tau": "τ", "rho": "ρ", "sharpness": "λ", "kappa": "κ"}
_SYMBOLS |= {"nu": "ν", "omega": "ω"}
_MOST_PANELS = 8
_WIDE_RANGE = 100  # as of λ, whose last layer would flatten all the others


def plot_parameters(
    networks: Mapping[str, Weights], out: Path, style: Style | None = None
) -> list[Path]:
    """A panel for each scalar and a line for each network. `networks` maps labels to weights."""
    style, scalars = style or Style(), {label: w.by_layer() for label, w in networks.items()}
    names = list(dict.fromkeys(name for own in scalars.values() for name in own))[:_MOST_PANELS]
    if not names:
        return []
    handles, columns = {}, {}
    with canvas(style, 0.4 + 0.4 * style.height * len(names)) as figure:
        grid = dict(
            zip(names, figure.subplots(len(names), squeeze=False, sharex=True)[:, 0], strict=True)
        )
        lines = cycle((("-", None), ("--", "white"), (":", "#bbbbbb"), ("-.", "black")))
        for (label, own), (dashes, fill) in zip(scalars.items(), lines, strict=False):
            _, colour, marker = look(networks[label].model)
            for name in (name for name in names if name in own):
                values = pd.Series(own[name], range(1, len(own[name]) + 1))
                ink = {"color": colour, "marker": marker, "markerfacecolor": fill, "markersize": 3}
                (handles[look(label).name],) = grid[name].plot(values, linestyle=dashes, **ink)
                columns[plain_name(f"{label} {name}")] = values
        for name, axes in grid.items():
            axes.set_ylabel(literal(_SYMBOLS.get(name, name)))
            if 0 < _WIDE_RANGE * axes.dataLim.ymin < axes.dataLim.ymax:
                axes.set_yscale("log")
        grid[names[-1]].set_xlabel("Layer t")
        grid[names[-1]].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        legend_below(figure, list(handles.values()), list(handles), style)
        paths = save(figure, out / "learned", style)
    table = pd.DataFrame(columns).rename_axis("layer").reset_index().astype(object)
    write_table(out / "learned.csv", table.where(table.notna(), "nan"))
    return [*paths, out / "learned.csv"]
