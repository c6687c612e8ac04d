"""The report on power: which of the designs that pass 5G's limits needs the fewest watts."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ide2net.report.page import Page
from ide2net.report.style import Style
from ide2net.report.tables import short
from ide2net.report.watts import PARTS, draw_watts
from ide2net.simulation.metrics.power import Power

_CARRIERS = {"20mhz": "20 MHz at 47 dBm", "mmwave": "Millimetre waves at 30 dBm"}
_ORDER = ["model", "has_feedback", "bits", "fft_size", "design"]
# Each constant is tried from its default up to a thousand times that, and down to a thousandth.
_FACTORS = {"above": np.geomspace(1, 1e3, 3001), "below": np.geomspace(1, 1e-3, 3001)}
_INTERPOLATED = ["backoff_db", *PARTS, "watts", "bits_per_joule", "equalised_evm", "ber"]


def power(results: Path, out: Path, style: Style) -> list[Path]:
    """Write the report on power for the folder `results` into `out`, and return its files."""
    page = Page(results, out, style)
    designs = {}
    for key, carrier in _CARRIERS.items():
        rows = _described(page.rows(f"designs/{key}_*/*"))
        at_least_backoff = [least_backoff(runs) for _, runs in rows.groupby(_ORDER)]
        designs[carrier] = pd.DataFrame(at_least_backoff)

    passing = {carrier: rows[rows.verdict == "pass"] for carrier, rows in designs.items()}
    page.figure("The watts of each design", draw_watts(passing, out / "watts", page.style))
    note = "Each is at its least back-off, and ± follows from the 95% interval of its margin."
    for key, carrier in _CARRIERS.items():
        page.table(carrier, key, _designs_table(designs[carrier]), note)
    note = "One constant moves at a time, by up to a factor of 1,000 from its default."
    page.table("Where the winner changes", "winners", _winners_table(passing), note)
    first = rows.iloc[0]
    introduction = (
        f"N={first.N} antennas, K={first.K} users and {first.modulation} symbols. "
        "All watts come from a model, and are not measured."
    )
    return page.finish("Power", introduction)


def _described(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that order the designs, and `design`, which names them in words."""
    options = rows.options.map(json.loads)
    rows = rows.assign(
        bits=rows.alphabet.str.removesuffix("bit").astype(int),
        backoff_db=rows.frontend.str.extract(r"backoff_db=([\d.]+)", expand=False).astype(float),
        has_feedback=[each.get("time_feedback", True) for each in options],
    )
    return rows.assign(design=rows.apply(_design_in_words, axis=1))


def _design_in_words(row: pd.Series) -> str:
    options = json.loads(row.options)
    precoder = row.model
    if not row.has_feedback:
        precoder = "ZF"
    elif options.get("mu") == 0:
        precoder += " with μ=0"
    words = [precoder, "1 bit" if row.bits == 1 else f"{row.bits} bits", f"F={row.fft_size}"]
    if "clip_db" in options:
        words.append(f"clipped at {options['clip_db']:g} dB")
    return ", ".join(words)


def least_backoff(runs: pd.DataFrame) -> pd.Series:
    """Return a design's results at the back-off from which on it meets the emission limits.

    Its numbers are interpolated between the last run that misses a limit and the next one.
    `watts_error` is how far the interval of the margin moves the watts, and `verdict` is "pass" or
    says what fails.
    """
    runs = runs.sort_values("backoff_db")
    passing = runs[runs.emission_verdict == "pass"]
    if passing.empty:
        last = runs.iloc[-1]
        verdict = f"{last.worst_requirement}: {last.emission_verdict} at {last.backoff_db:g} dB"
        return pd.Series({**last, "verdict": verdict})

    first_pass = passing.iloc[0]
    missing = runs[(runs.worst_margin_db < 0) & (runs.backoff_db < first_pass.backoff_db)]
    if missing.empty:  # so a lower back-off might pass too
        design = {**first_pass, "watts_error": np.nan}
    else:
        ends = runs[runs.backoff_db >= missing.backoff_db.max()].head(2)
        margins = ends.worst_margin_db
        design = {**ends.iloc[1]}
        design |= {column: np.interp(0, margins, ends[column]) for column in _INTERPOLATED}
        half_width = (ends.worst_margin_high - ends.worst_margin_low).mean() / 2
        design["watts_error"] = half_width * np.ptp(ends.watts) / np.ptp(margins)

    evm = design["equalised_evm"]
    verdict = design["evm_verdict"] if evm <= design["evm_limit"] else "fail"
    if verdict != "pass":
        verdict = f"EVM of {evm:.1%}: {verdict}"
    return pd.Series(design | {"verdict": verdict})


def _designs_table(designs: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the watts of each design that passes, and for any other what it fails."""
    lines = []
    for _, row in designs.iterrows():
        line = {"Design": row.design, "Back-off, dB": row.verdict}
        if row.verdict == "pass":
            is_least = pd.notna(row.watts_error)
            error = f" ±{max(row.watts_error, 0.01):.2f}" if is_least else ""
            line |= {
                "Back-off, dB": f"{row.backoff_db:.2f}" + ("" if is_least else " or less"),
                "DACs, W": f"{row.dac_watts:.2f}",
                "Processing, W": f"{row.processing_watts:.2f}",
                "Amplifiers, W": f"{row.amplifier_watts:.2f}",
                "All, W": f"{row.watts:.2f}{error}",
                "Mbit a joule": f"{row.bits_per_joule / 1e6:.4g}",
                "EVM": f"{row.equalised_evm:.1%}",
                "BER": short(row.ber, 2),
            }
        lines.append(line)
    return pd.DataFrame(lines).fillna("")


def _winners_table(passing: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Tabulate the design of fewest watts, at the default constants and away from them."""
    lines = [
        (carrier, *winner)
        for carrier, designs in passing.items()
        if len(designs)
        for winner in winners(designs)
    ]
    return pd.DataFrame(lines, columns=["Carrier", "With", "Fewest watts"])


def winners(designs: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Yield the winner at the defaults, and each value of a constant at which another wins."""
    static_watts = 2 * designs.N * Power.dac_static_watts * 2.0**designs.bits
    switching_watts = designs.dac_watts - static_watts
    supplied = designs.dac_watts + designs.processing_watts + designs.amplifier_watts
    yield "The defaults", designs.design[supplied.idxmin()]

    for side, factors in _FACTORS.items():
        # Each constant scales one part of the watts, and leaves the others.
        changes = {
            "dac_joules": np.outer(factors - 1, switching_watts),
            "operations_per_joule": np.outer(1 / factors - 1, designs.processing_watts),
        }
        for constant, change in changes.items():
            best = (supplied.to_numpy() + change).argmin(1)
            for place in np.flatnonzero(np.diff(best)) + 1:
                value = getattr(Power, constant) * factors[place]
                yield f"{constant} {side} {short(value, 2)}", designs.design.iloc[best[place]]
