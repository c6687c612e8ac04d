"""The report on this project's extensions: IDE2-Net+, refinement, and their cost in time."""

from pathlib import Path

import pandas as pd

from ide2net.report.cost import draw_cost
from ide2net.report.curves import Curve, curve
from ide2net.report.page import Page, describe_system
from ide2net.report.results import ber_table
from ide2net.report.style import Style, look
from ide2net.report.tables import ratio_with_interval, short

_FROM_DB = 6  # below it the noise rules, and all curves coincide
_FACTORS = {"genie": "With β*", "best": "With the factor of least BER"}


def extension(results: Path, out: Path, style: Style) -> list[Path]:
    """Write the extensions' report on the folder `results` into `out`, and return its files."""
    page = Page(results, out, style)
    gemm_by_snr = page.rows("evaluate/snr_gemm").query("model == 'gemm'")
    by_snr = pd.concat([page.rows("evaluate/snr", "evaluate/snr_sdr"), gemm_by_snr])
    page.down_to(1e-6)
    page.curves("BER against SNR", by_snr[by_snr.snr_db >= _FROM_DB], "snr_db")

    times = pd.read_csv(results / "times.csv", dtype={"layers": "Int64"})
    timed = page.rows("evaluate/cost*").merge(times, on=["folder", "precoder", "layers"])
    note = f"Public calls on batches of channels, on {times.machine[0]}. GEMM has no kernel."
    curves = _curves_over_time(timed[timed.folder == "evaluate/cost"])
    page.figure("BER against time", draw_cost(curves, out / "ber_vs_time", style), note)
    for folder, rows in timed.groupby("folder"):
        if folder == "evaluate/cost":
            table = _table_of_both_factors(rows, page.rows("evaluate/best"))
        else:
            table = ber_table(rows, "snr_db")
        table["µs a vector"] = [f"{time:.0f}" for time in rows.microseconds]
        page.table("BER and time", Path(folder).name, table, f"{describe_system(rows)} {note}")

    against_gemm = _gemm_table(page.rows("evaluate/gemm_*/*"))
    note = "IDE2-Net+'s cells have its BER, and GEMM's the ratio to that, with a paired interval."
    page.table("IDE2-Net+ against GEMM", "gemm", against_gemm, note)
    page.table("Refinement", "refinement", _refinement_table(page.rows("evaluate/refinement/*")))
    title = "IDE2-Net+ and refinement, this project's extensions"
    return page.finish(title, describe_system(by_snr))


def _curves_over_time(rows: pd.DataFrame) -> list[Curve]:
    """Return each precoder's BER against its time, with a point for each depth."""
    # The linear precoders would take half of the axis, and this figure has no mark for a bound.
    shown = rows[(rows.ber < 1e-2) & (rows.status != "upper_bound")]
    return [
        curve(precoder_rows, "microseconds", _short_label(precoder_rows))
        for _, precoder_rows in shown.groupby("precoder", sort=False)
    ]


def _short_label(rows: pd.DataFrame) -> str:
    """Name one precoder and its range of depths, briefly enough to stand beside its curve."""
    label = look(rows.precoder.iloc[0]).name
    label = label.replace(" (our extension)", "")
    label = label.replace(" + BER sweeps", ", refined")
    if len(rows) > 1:
        label += f", T={rows.layers.min()}–{rows.layers.max()}"
    return label


def _table_of_both_factors(with_genie: pd.DataFrame, with_best: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each precoder's BER with β* and with the factor of least BER."""
    rows = pd.concat([with_genie, with_best])
    headings = rows.receiver.map(_FACTORS) + rows.snr_db.map(", {:g} dB".format)
    return ber_table(rows.assign(factor=headings), "factor")


def _gemm_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the BER of IDE2-Net+ on each system, and the ratio of each form of GEMM to it."""
    lines = []
    for _, run in rows.groupby("folder"):
        first = run.iloc[0]
        channel = first.channel.replace(", user_correlation=0)", ")")
        system = f"{first.N}×{first.K}, {first.modulation}, {channel}, {first.snr_db:g} dB"
        line = {"System": system, "Receiver": first.receiver}
        for _, row in run.iterrows():
            if row.model == "gemm":
                cell = ratio_with_interval(row.ratio, row.ratio_low, row.ratio_high, digits=3)
            else:
                cell = short(row.ber, 2)
            line[look(row.precoder).name] = cell
        lines.append(line)
    return pd.DataFrame(lines)


def _refinement_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each precoder's BER as it is, and after each kind of refinement."""
    label_parts = rows.precoder.str.partition("+")  # of a label such as squid+ber
    objective = label_parts[2].str.upper()
    headings = (objective + " sweeps").where(objective != "", "As it is")
    return ber_table(rows.assign(precoder=label_parts[0], sweeps=headings), "sweeps")
