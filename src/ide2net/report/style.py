"""How figures look: their size, and each precoder's name, colour and marker."""

import colorsys
import itertools
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from ide2net.choices.options import Options, Text, real

# Okabe and Ito's palette, then darker hues from Paul Tol's. Markers tell curves apart in grey.
_BLUE = "#0072B2"
_ORANGE = "#E69F00"
_GREEN = "#009E73"
_PINK = "#CC79A7"
_RED = "#D55E00"
_SKY = "#56B4E9"
_INDIGO = "#332288"
_WINE = "#882255"
_OLIVE = "#999933"
_GREY = "#777777"
_BLACK = "#000000"
_SPARE_COLOURS = ("#117733", "#8C6D31", "#44AA99", "#661100", "#6699CC", "#444444")
_SPARE_MARKERS = ("p", "h", "d", "H", "8")
_OUR_REMARK = " (our extension)"

_LABEL = re.compile(
    r"(?P<precoder>\w+)(?:\+(?P<refinement>mse|ber))?(?: \((?P<remark>.*)\))?", re.DOTALL
)


@dataclass(frozen=True)
class Style(Options):
    """The keys under `style` set the size and the look of every figure.

    width: the figure's width in inches; 3.5 is one IEEE column
    height: the height in inches of the axes and their labels; the legend goes below
    font_size: the size of the text in points
    dpi: the resolution of the PNG in dots per inch
    ber_floor: the lowest BER that the axis may show
    title: a title above the figure; null gives none
    notes: mark our own precoders, imprecise points and verdicts; null does so only in a study
    """

    key_prefix = "style."

    width: Annotated[float, real(2, 20)] = 3.5
    height: Annotated[float, real(1, 20)] = 2.5
    font_size: Annotated[float, real(4, 30)] = 8
    dpi: Annotated[float, real(50, 1200)] = 300
    ber_floor: Annotated[float, real(1e-300, 0.1)] = 1e-7
    title: Text | None = None
    notes: bool | None = None


class Look(NamedTuple):
    """A precoder's name, colour and marker in figures and tables."""

    name: str
    colour: str
    marker: str | tuple[int, int, int]  # Matplotlib's; a tuple is a star with that many points


_LOOKS = {
    "ide2net_plus": Look("IDE2-Net+ (our extension)", _RED, "*"),
    "ide2net_shaped": Look("IDE2-Net+, shaped (our extension)", _INDIGO, (7, 1, 0)),
    "zf_shaped": Look("ZF, error feedback", _BLUE, (5, 0, 180)),
    "ide2net": Look("IDE2-Net", _BLUE, "o"),
    "ide2net_ste": Look("IDE2-Net, straight-through", _INDIGO, "p"),
    "ide2net_tied": Look("IDE2, best constant γ, α", _SKY, "h"),
    "ide2": Look("IDE2", _ORANGE, "s"),
    "ide2_adaptive": Look("IDE2, adaptive β", _OLIVE, "d"),
    "ide": Look("IDE", "#661100", "8"),
    "nno_c2po": Look("NNO-C2PO", _GREEN, "^"),
    "nno_c2po_ste": Look("NNO-C2PO, straight-through", _OLIVE, (3, 1, 0)),
    "nno_c2po_tied": Look("C2PO, best constant τ, ρ", "#117733", "<"),
    "c2po": Look("C2PO", "#44AA99", "v"),
    "c1po": Look("C1PO", "#6699CC", ">"),
    "squid": Look("SQUID", _PINK, "D"),
    "squid_published": Look("SQUID as published", _WINE, "d"),
    "qcm": Look("QCM", _GREEN, (3, 1, 180)),
    "c3po": Look("C3PO", "#44AA99", (8, 1, 0)),
    "admm": Look("ADMM", "#AA4499", (4, 1, 0)),
    "msm": Look("MSM", _WINE, (6, 1, 0)),
    "gemm": Look("GEMM", "#117733", (5, 2, 0)),
    "sdr1": Look("SDR1", _WINE, "P"),
    "sdrr": Look("SDRr", _BLACK, "X"),
    "exact": Look("Optimum", _BLACK, "H"),
    "zf": Look("ZF, quantised", _GREY, "x"),
    "zf_inf": Look("ZF, ideal DACs", _GREY, "+"),
    "zf_sigma_delta": Look("ZF, sigma-delta", _SKY, (4, 1, 45)),
    "wf": Look("WF, quantised", "#AA4499", "1"),
    "wf_inf": Look("WF, ideal DACs", "#AA4499", "2"),
    "mrt": Look("MRT, quantised", "#CC6677", "3"),
    "mrt_inf": Look("MRT, ideal DACs", "#CC6677", "4"),
}


def look(label: str, notes: bool | None = True) -> Look:
    """Return the look of the precoder that has this label in the results.

    A variant, such as `squid+ber` or `ide2 (mine)`, keeps its precoder's colour and marker.
    An unknown label gets spare ones, which `looks` changes where they are taken.

    Args:
        label: the label.
        notes: whether the name of one of this project's own precoders says that it is.
    """
    match = _built_in(label)
    if match is None:
        return _spare_look(label)
    base = _LOOKS[match["precoder"]]
    name = base.name if notes else base.name.replace(_OUR_REMARK, "")
    if match["refinement"]:
        name += f" + {match['refinement'].upper()} sweeps"
    if match["remark"]:
        name += f", {match['remark']}"
    return base._replace(name=name)


def looks(labels: Iterable[str]) -> dict[str, Look]:
    """Return the looks of one figure's precoders. Each of a user's own has a colour to itself."""
    distinct = sorted(set(labels))  # so that the order of the curves changes no colour
    chosen = {label: look(label) for label in distinct if _built_in(label)}
    for label in distinct:
        if label in chosen:
            continue
        usual = look(label)
        taken_colours = {other.colour for other in chosen.values()}
        taken_markers = {other.marker for other in chosen.values()}
        colours = itertools.chain([usual.colour], _all_colours())
        markers = (usual.marker, *_SPARE_MARKERS, *(other.marker for other in _LOOKS.values()))
        colour = next(colour for colour in colours if colour not in taken_colours)
        marker = next((marker for marker in markers if marker not in taken_markers), usual.marker)
        chosen[label] = Look(label, colour, marker)
    return chosen


def _built_in(label: str) -> re.Match[str] | None:
    """Return the parts of a label, if it is that of a built-in precoder or of a variant of one."""
    match = _LABEL.fullmatch(label)
    return match if match and match["precoder"] in _LOOKS else None


def _all_colours() -> Iterator[str]:
    """Yield the palettes' colours, and then hues without end that lie a golden angle apart."""
    yield from (_BLUE, _ORANGE, _PINK, _INDIGO, _RED, _GREEN, _WINE, _SKY, _OLIVE, *_SPARE_COLOURS)
    for step in itertools.count():
        lightness = 0.3 + 0.3 * (0.414 * step % 1)
        rgb = colorsys.hls_to_rgb(0.382 * step % 1, lightness, 0.7)
        yield "#" + bytes(round(255 * share) for share in rgb).hex().upper()


def _spare_look(label: str) -> Look:
    """Pick a colour and a marker by the label's checksum."""
    checksum = zlib.crc32(label.encode())
    colour = _SPARE_COLOURS[checksum % len(_SPARE_COLOURS)]
    marker = _SPARE_MARKERS[checksum % len(_SPARE_MARKERS)]
    return Look(label, colour, marker)
