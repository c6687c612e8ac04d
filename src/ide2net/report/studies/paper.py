"""The report that reproduces the paper: its figures, its tables, and a verdict on each claim."""

from pathlib import Path

import pandas as pd

from ide2net.formats.atomic import write_json
from ide2net.formats.results import as_measured, write_table
from ide2net.formats.weights import Weights, read_weights
from ide2net.report.curves import plain_name
from ide2net.report.page import Page, describe_system
from ide2net.report.parameters import plot_parameters
from ide2net.report.results import ber_table, curves_of
from ide2net.report.studies import claims
from ide2net.report.studies.complexity import complexity_table
from ide2net.report.style import Style, look
from ide2net.report.tables import with_interval

_RIVALS = ("ide2", "nno_c2po", "squid", "sdr1", "sdrr", "ide2net", "ide2net_ste", "nno_c2po_ste")
_RECEIVERS = {"genie": "Users scale by β*", "zf": "Users scale by β_ZF, as the paper states"}


def paper(results: Path, out: Path, style: Style) -> list[Path]:
    """Write the paper's report on the folder `results` into `out`, and return its files."""
    page = Page(results, out, style)
    by_layers = page.rows("evaluate/layers")
    by_receiver = page.rows("evaluate/beta/*")
    by_snr = _with_sdr(page, "snr")
    by_epsilon = _with_sdr(page, "epsilon")
    sweeps = {"layers": by_layers, "snr_db": by_snr, "epsilon": by_epsilon}

    T = int(by_epsilon[by_epsilon.precoder == "ide2net"].layers.max())
    training_snr_db = by_layers.snr_db.iloc[0]
    at_training_snr = by_snr[by_snr.snr_db == training_snr_db]
    judged = claims.judge(sweeps, T)

    page.down_to(1e-5)
    shown = _rivals(by_snr[by_snr.snr_db >= 4], T)
    page.curves("BER against SNR", shown, "snr_db", _summary(judged, at_training_snr, T))
    page.table("Every precoder at every SNR", "by_snr", ber_table(by_snr, "snr_db"), folded=True)
    _add_claims(page, judged, T)
    page.table(f"Three training seeds at T={T}", "seeds", _seeds(page.rows("evaluate/seeds")))

    note = f"At {training_snr_db:g} dB, where the networks were trained with perfect CSI."
    _add_depths(page, by_layers, note)
    table = _with_snr_needed(at_training_snr)
    not_reached = f"the curve does not reach 1e-3 by {by_snr.snr_db.max():g} dB"
    page.table("BER, and the SNR for a BER of 1e-3", "at_training_snr", table, empty=not_reached)
    page.curves("BER against CSI error", _rivals(by_epsilon, T), "epsilon", note)
    page.table("The same as a table", "by_epsilon", ber_table(by_epsilon, "epsilon"), folded=True)

    N, K = by_layers[["N", "K"]].iloc[0]
    note = "Complex multiplications and learnable variables in one layer. C2PO needs no N×N matrix."
    page.table("Complexity", "complexity", complexity_table(N, K), note)

    networks = _read_networks(results, by_layers, T)
    page.figure("The learned γ and α", plot_parameters(networks, out, style))
    _add_literal_beta(page, by_receiver, training_snr_db)

    page.files.append(_write_dvc_metrics(at_training_snr, out))
    page.files.append(_write_dvc_plots(sweeps, out))
    return page.finish(
        "IDE2-Net, reproduced",
        "After He, Zhang, Jin, Wen and Li, IEEE Communications Letters 24(10), 2020. "
        f"{describe_system(by_layers)} Users scale by β* of each vector unless stated. "
        "The paper's plotted values are not available to us, so no point-by-point match is "
        "claimed.",
    )


def _with_sdr(page: Page, stage: str) -> pd.DataFrame:
    """Return a stage's rows with those of SDR, whose own stage also runs the references again."""
    sdr = page.rows(f"evaluate/{stage}_sdr").query("model in ('sdr1', 'sdrr')")
    return pd.concat([page.rows(f"evaluate/{stage}"), sdr], ignore_index=True)


def _rivals(rows: pd.DataFrame, T: int) -> pd.DataFrame:
    """Return the rows that the claims compare, at the depth T where the paper varies the depth."""
    other_depth = rows.model.isin(("ide2", "ide2net", "nno_c2po")) & (rows.layers != T)
    return rows[rows.precoder.isin(_RIVALS) & ~other_depth]


def _summary(judged: dict[str, list[claims.Claim]], at_training_snr: pd.DataFrame, T: int) -> str:
    """Sum up the reproduction in three sentences."""
    by_evolution, straight_through = judged.values()
    squid = at_training_snr[at_training_snr.precoder == "squid"].iloc[0]
    return (
        f"Trained by this project's evolution strategy, {_count_holding(by_evolution)} of the "
        f"paper's {len(by_evolution)} claims hold, and at {squid.snr_db:g} dB SQUID has "
        f"{squid.ratio:.2f} times the BER of IDE2-Net with T={T}. "
        f"Trained straight-through, as in the paper, {_count_holding(straight_through)} hold, "
        f"and that factor is {squid.ratio_2:.2f}. "
        "Either way the receiver's factor and the optimiser are ours, since the paper's own put a "
        "floor under the BER and diverge."
    )


def _count_holding(judged: list[claims.Claim]) -> int:
    return sum(claim.verdict() == claims.HOLDS for claim in judged)


def _add_claims(page: Page, judged: dict[str, list[claims.Claim]], T: int) -> None:
    """Add the verdicts, and the points that they rest on."""
    note = f"At T={T} unless stated. {claims.TRAINED_ALIKE} {claims.RULES}"
    page.table("The paper's claims", "claims", claims.verdicts(judged), note)
    page.table("Every point of every claim", "evidence", claims.evidence(judged), folded=True)


def _seeds(rows: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each network's BER for each training seed, and the range of its ratio to SQUID."""
    networks = rows.dropna(subset="train_seed").sort_values("train_seed", kind="stable")
    labels = networks.precoder.str.partition(" (")[0]
    table: dict[str, dict[str, str]] = {}
    for label, repeats in networks.groupby(labels, sort=False):
        line = {f"Seed {row.train_seed}": with_interval(row) for _, row in repeats.iterrows()}
        line["Over SQUID's"] = f"{repeats.ratio.min():.2f} to {repeats.ratio.max():.2f}"
        table[look(label).name] = line
    return pd.DataFrame(table).T.rename_axis("Network").reset_index()


def _add_depths(page: Page, rows: pd.DataFrame, note: str) -> None:
    """Add the BER against the number of layers, as a figure and as a table."""
    trained_otherwise = rows.precoder.str.endswith(("_ste", "_tied"))
    parts = {
        "The networks and their iterations": rows[~trained_otherwise],
        "Trained otherwise": rows[trained_otherwise],
    }
    page.panels("BER against layers", "ber_vs_layers", parts, "layers", note)
    page.table("The same as a table", "by_layers", ber_table(rows, "layers"), folded=True)


def _with_snr_needed(at_training_snr: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each precoder's BER, and the SNR at which it reaches a BER of 1e-3."""
    table = ber_table(at_training_snr, "snr_db")
    needed = at_training_snr.snr_needed_db.map("{:.1f}".format, na_action="ignore")
    table["SNR for 1e-3, dB"] = needed.to_numpy()
    return table


def _read_networks(results: Path, by_layers: pd.DataFrame, T: int) -> dict[str, Weights]:
    """Read IDE2-Net's weights for T/2 and T layers, as far as those depths were evaluated."""
    networks = {}
    for depth in sorted(by_layers.layers.dropna().unique()):
        if depth in (T // 2, T):
            networks[f"ide2net (T={depth})"] = read_weights(results / f"train/ide2net/T{depth}")
    return networks


def _add_literal_beta(page: Page, rows: pd.DataFrame, training_snr_db: float) -> None:
    """Add what it costs when users scale by β_ZF instead of β*, as a figure and as a table."""
    parts = {_RECEIVERS[receiver]: part for receiver, part in rows.groupby("receiver")}
    note = "The network with β_ZF inside was also trained for users that scale by β_ZF."
    page.panels("The cost of the literal β_ZF", "literal_beta", parts, "snr_db", note)
    table = ber_table(rows[rows.snr_db == training_snr_db], "receiver")
    note = (
        "The columns are the users' receiver. With genie they scale by β*, the factor of least "
        "mean squared error for each vector. With zf they scale by β_ZF, as the paper states."
    )
    page.table(f"The same at {training_snr_db:g} dB", "literal_beta_table", table, note)


def _write_dvc_metrics(at_training_snr: pd.DataFrame, out: Path) -> Path:
    """Write each precoder's BER for `dvc metrics`."""
    rows = at_training_snr[at_training_snr.model != "zf_inf"]  # DVC would round its BER to 0
    rows = as_measured(rows)
    depths = rows.layers.map(lambda T: "" if pd.isna(T) else f" T{T:.0f}")
    names = (rows.precoder + depths).map(plain_name)
    path = out / "metrics.json"
    write_json(path, {"ber": dict(zip(names, rows.ber, strict=True))})
    return path


def _write_dvc_plots(sweeps: dict[str, pd.DataFrame], out: Path) -> Path:
    """Write the measured points of every curve for `dvc plots`."""
    points = []
    for x, rows in sweeps.items():
        for curve in curves_of(rows, x):
            points.append(curve.points.assign(against=x, curve=curve.name))
    path = out / "plots.csv"
    write_table(path, pd.concat(points).query("status != 'upper_bound'"))
    return path
