"""Draw what the users receive, with a panel for each precoder."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ide2net.report.canvas import canvas, legend_below, literal, save
from ide2net.report.style import Style, look
from ide2net.simulation.scatter import Scatter

_MOST_COLUMNS = 3
_PANEL_INCHES = 2.2
_TITLE_CHARACTERS = 36  # on one line
_SHARE_SHOWN = 0.995  # so that a few outliers do not shrink all the rest
_NOISE_COLOUR = "#bbbbbb"
_SIGNAL_COLOUR = "#0072B2"
_LEGEND = {
    "With noise, βy": ("o", _NOISE_COLOUR),
    "Without noise, βHx": ("o", _SIGNAL_COLOUR),
    "Symbols, s": ("+", "black"),
}


def draw_constellations(scatters: Sequence[Scatter], stem: Path) -> list[Path]:
    """Draw each precoder's signals over the symbols that were meant, and return the PDF and PNG.

    Args:
        scatters: a sample for each precoder, all at the same SNR and ε.
        stem: the files' path without a suffix.
    """
    columns = min(_MOST_COLUMNS, len(scatters))
    rows = math.ceil(len(scatters) / columns)
    first = scatters[0]
    style = Style(
        width=columns * _PANEL_INCHES + 0.4,
        title=f"SNR {first.snr_db:g} dB, ε={first.epsilon:g}",
    )
    reach = max(_reach(scatter) for scatter in scatters)

    with canvas(style, rows * _PANEL_INCHES + 0.6) as figure:
        for place, scatter in enumerate(scatters):
            axes = figure.add_subplot(rows, columns, place + 1)
            _draw_panel(axes, scatter, reach)
            if place % columns == 0:
                axes.set_ylabel("Quadrature")
        handles = [Line2D([], [], linestyle="", marker=m, color=c) for m, c in _LEGEND.values()]
        legend_below(figure, handles, list(_LEGEND), style)
        return save(figure, stem, style)


def _draw_panel(axes: Axes, scatter: Scatter, reach: float) -> None:
    """Draw one precoder's dots in a square that extends `reach` from the origin."""
    name = look(scatter.precoder, notes=False).name
    if scatter.layers:
        name += f", T={scatter.layers}"
    for values, colour in ((scatter.received, _NOISE_COLOUR), (scatter.noiseless, _SIGNAL_COLOUR)):
        axes.plot(values.real, values.imag, "o", color=colour, ms=1, mew=0, rasterized=True)
    symbols = np.unique(scatter.sent)
    axes.plot(symbols.real, symbols.imag, "+", color="black")
    axes.set_title(literal(textwrap.fill(name, _TITLE_CHARACTERS)))
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="In-phase")
    axes.grid(False)


def _reach(scatter: Scatter) -> float:
    """Return how far the axes must extend to show every symbol and nearly all the dots."""
    of_dots = np.quantile(np.abs([scatter.received.real, scatter.received.imag]), _SHARE_SHOWN)
    of_symbols = np.abs([scatter.sent.real, scatter.sent.imag]).max()
    return 1.15 * float(max(of_dots, of_symbols))
