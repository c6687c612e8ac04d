"""The report on the paper's training recipe and on variations of it."""

from pathlib import Path

import pandas as pd

from ide2net.errors import InputError
from ide2net.formats.records import read_record, runs_below
from ide2net.formats.weights import read_weights
from ide2net.report.curves import curve, draw_curves
from ide2net.report.page import Page
from ide2net.report.style import Style
from ide2net.report.tables import with_interval


def recipe(results: Path, out: Path, style: Style) -> list[Path]:
    """Write the recipe's report on the folder `results` into `out`, and return its files."""
    page = Page(results, out, style)
    lines = []
    curves = []
    for folder in runs_below(results / "train"):
        record = read_record(folder)
        attempt = folder.name.replace("_", " ")
        line = {"Attempt": attempt, "Receiver": record["config"]["receiver"]["name"]}
        if record["status"] == "finished":
            rows = page.rows(f"train/{folder.name}")
            training = read_weights(folder).recipe
            line["Outcome"] = f"best epoch {training['best_epoch']} of {training['epochs']}"
            line["BER at 14 dB"] = with_interval(rows[rows.snr_db == 14].iloc[0])
            curves.append(curve(rows, "snr_db", attempt))
        elif record.get("error", "").startswith("Training diverged"):  # which is a result here
            divergence, _, _ = record["error"].partition(":")
            line["Outcome"] = divergence.removeprefix("Training ")
        else:
            raise InputError(
                f"{folder} failed for another reason than divergence: {record.get('error')}"
            )
        lines.append(line)

    page.table("What the recipe does", "recipe", pd.DataFrame(lines))
    if curves:
        files = draw_curves({"": curves}, "snr_db", out / "ber_vs_snr_db", style)
        page.figure("The attempts that finished", files)
    return page.finish("The paper's training recipe", "IDE2-Net, trained straight-through by SGD.")
