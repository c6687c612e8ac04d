"""Results as the terminal shows them."""

import pandas as pd

from ide2net.simulation.comparison import snr_needed
from ide2net.simulation.settings import USUAL_TARGET_BER

_NOTES = {"ok": "", "imprecise": "missed its precision", "upper_bound": "no error seen"}


def summary(rows: pd.DataFrame) -> str:
    """A line for each point, then one for each curve over the SNR."""
    return "\n\n".join(filter(None, (_points(rows), _curves(rows))))


def _points(rows: pd.DataFrame) -> str:
    shown = {
        "precoder": rows.precoder,
        "T": rows.layers.astype("string").fillna(""),
        "SNR/dB": rows.snr_db.map("{:g}".format),
        "epsilon": rows.epsilon.map("{:g}".format),
        "BER": _rate(rows.ber, rows.status),
        "95% interval": _interval(rows.ber_low, rows.ber_high, "{:.2e}"),
    }
    if "ratio" in rows:
        interval = _interval(rows.ratio_low, rows.ratio_high, "{:.3g}")
        ratios = rows.ratio.map("{:.3g}".format) + " (" + interval + ")"
        shown[f"over {rows.reference[0]}"] = ratios.where(
            rows.ratio.notna() & ~_is_reference(rows), ""
        )
    if "bler" in rows:
        shown["BLER"] = _rate(rows.bler, rows.bler_status)
        shown["its interval"] = _interval(rows.bler_low, rows.bler_high, "{:.2e}")
    if "evm" in rows:
        shown["EVM"] = rows.evm.map("{:.1%}".format)
        shown["out of band/dB"] = rows.oob_antennas_db.map("{:.1f}".format)
    return _text(pd.DataFrame(shown | {"channels": rows.channels, "": rows.status.map(_NOTES)}))


def _curves(rows: pd.DataFrame) -> str:
    if rows.snr_db.nunique() < 2:
        return ""
    target, lines = rows.target_ber[0] if "target_ber" in rows else USUAL_TARGET_BER, []
    for _, curve in rows.groupby(["precoder", "layers", "epsilon"], dropna=False, sort=False):
        first, needed = curve.iloc[0], snr_needed(curve, target).value
        line = {
            "precoder": first.precoder,
            "T": "" if pd.isna(first.layers) else first.layers,
            "epsilon": f"{first.epsilon:g}",
            f"SNR/dB for BER {target:g}": "outside the grid"
            if pd.isna(needed)
            else f"{needed:.2f}",
        }
        if "gain_db" in rows:
            blank = pd.isna(first.gain_db) or _is_reference(curve).iloc[0]
            line[f"gain/dB over {first.reference}"] = "" if blank else f"{first.gain_db:+.2f}"
        lines.append(line)
    return _text(pd.DataFrame(lines))


def _is_reference(rows: pd.DataFrame) -> pd.Series:
    return rows.precoder == rows.reference


def _rate(values: pd.Series, status: pd.Series) -> pd.Series:
    return values.map("{:.2e}".format).mask(status == "upper_bound", lambda cell: "<" + cell)


def _interval(low: pd.Series, high: pd.Series, form: str) -> pd.Series:
    return low.map(form.format) + " to " + high.map(form.format)


def _text(table: pd.DataFrame) -> str:
    return "\n".join(line.rstrip() for line in table.to_string(index=False).splitlines())
