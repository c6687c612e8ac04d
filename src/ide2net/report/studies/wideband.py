"""OFDM: error rates with and without a code, the spectrum, and other grids."""

from pathlib import Path

import pandas as pd

from ide2net.formats.results import numbered
from ide2net.report.curves import draw_curves
from ide2net.report.page import Page, describe_system
from ide2net.report.results import BLER_TITLE, as_block_errors, ber_table, curves_of, plot_spectra
from ide2net.report.style import Style, look
from ide2net.simulation.comparison import snr_needed

_BLER = 0.1  # where 5G's link adaptation usually aims
_CHANNELS = {"taps": "Ten taps", "uma": "UMa panel"}


def wideband(results: Path, out: Path, style: Style) -> list[Path]:
    page = Page(results, out, style)
    uncoded = {title: page.rows(f"evaluate/snr_{name}") for name, title in _CHANNELS.items()}
    page.down_to(1e-6)
    page.panels("BER against SNR", "ber_vs_snr_db", uncoded, "snr_db")

    table = page.rows("evaluate/table_*")
    channel = table.folder.str.rpartition("_")[2].map(_CHANNELS)
    table["point"] = channel + table.snr_db.map(", {:g} dB".format)
    page.table("BER", "ber", _with_ratios(table))

    coded = {title: page.rows(f"evaluate/coded_{name}") for name, title in _CHANNELS.items()}
    panels = {title: curves_of(as_block_errors(rows), "snr_db") for title, rows in coded.items()}
    files = draw_curves(panels, "snr_db", out / "bler_vs_snr_db", style, y_title=BLER_TITLE)
    page.figure("With a code", files, f"The code is {coded[_CHANNELS['taps']].code[0]}.")
    page.table(f"SNR for a block error rate of {_BLER:g}, dB", "coded", _needed(coded))

    on_taps = table[table.folder == "evaluate/table_taps"]
    page.table("Distortion and leakage on ten taps", "leakage", _leakage(on_taps))
    shown = uncoded[_CHANNELS["taps"]].query("snr_db == 14 and model != 'zf_inf'")
    page.figure("The spectrum on ten taps", plot_spectra(shown, out, style))

    grids = page.rows("evaluate/occupancy/*", "evaluate/largest")
    grids = grids.sort_values(["fft_size", "subcarriers"], kind="stable")
    grids["grid"] = grids.subcarriers.astype(str) + " of " + grids.fft_size.astype(str)
    page.table("Other grids, at 14 dB with the genie", "grids", ber_table(grids, "grid"))
    return page.finish(
        "OFDM", f"{describe_system(on_taps)} The grid is {on_taps.waveform.iloc[0]}."
    )


def _with_ratios(rows: pd.DataFrame) -> pd.DataFrame:
    """The BERs, and under them the deepest network's paired ratio to each reference."""
    table = ber_table(rows, "point")
    deepest = rows[rows.model == "ide2net_plus"].sort_values("layers").groupby("point").tail(1)
    for i, reference in enumerate(("SQUID as published", "the deepest SQUID")):
        columns = ["point", *(numbered(name, i) for name in ("ratio", "ratio_low", "ratio_high"))]
        known = deepest[columns].dropna().itertuples(index=False)
        cells = {at: f"{ratio:.2g} ({low:.2g} to {high:.2g})" for at, ratio, low, high in known}
        table.loc[len(table)] = {"Precoder": f"The deepest IDE2-Net+ over {reference}", **cells}
    return table


def _needed(coded: dict[str, pd.DataFrame]) -> pd.DataFrame:
    table: dict[str, dict[str, str]] = {}
    for title, rows in coded.items():
        for label, own in as_block_errors(rows).groupby("precoder", sort=False):
            needed = snr_needed(own, _BLER).value
            cell = "outside the grid" if pd.isna(needed) else f"{needed:.1f}"
            table.setdefault(title, {})[look(label).name] = cell
    return pd.DataFrame(table).rename_axis("Precoder").reset_index()


def _leakage(rows: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "EVM": rows.evm.map("{:.1%}".format),
        "Out of band at the antennas, dB": rows.oob_antennas_db.map("{:.1f}".format),
        "At the users, dB": rows.oob_users_db.map("{:.1f}".format),
    }
    names = ber_table(rows, "snr_db")[["Precoder"]]
    return names.assign(**{title: cells.to_numpy() for title, cells in columns.items()})
