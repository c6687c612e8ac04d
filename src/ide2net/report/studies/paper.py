"""The figures, tables and verdicts that reproduce the paper."""

from pathlib import Path

import pandas as pd

from ide2net.formats.atomic import write_json
from ide2net.formats.results import write_table
from ide2net.formats.weights import read_weights
from ide2net.report.curves import draw_curves, plain_name
from ide2net.report.page import Page, describe_system
from ide2net.report.parameters import plot_parameters
from ide2net.report.results import ber_table, curves_of
from ide2net.report.studies import claims
from ide2net.report.studies.complexity import complexity_table
from ide2net.report.style import Style

_RECEIVERS = {"genie": "Users scale by β*", "zf": "Users scale by β_ZF, as the paper states"}


def paper(results: Path, out: Path, style: Style) -> list[Path]:
    page = Page(results, out, style)
    layers, beta = page.rows("evaluate/layers"), page.rows("evaluate/beta/*")
    snr, epsilon = (page.rows(f"evaluate/{x}", f"evaluate/{x}_sdr") for x in ("snr", "epsilon"))
    T, level = int(epsilon[epsilon.precoder == "ide2net"].layers.max()), layers.snr_db.iloc[0]
    sweeps = {"layers": layers, "snr_db": snr, "epsilon": epsilon}

    page.table("The paper's claims", "claims", claims.judge(layers, snr, epsilon, T), claims.RULES)
    titles = (
        f"BER against layers at {level:g} dB",
        "BER against SNR",
        f"BER against CSI error at {level:g} dB",
    )
    for title, (x, rows) in zip(titles, sweeps.items(), strict=True):
        page.curves(title, rows, x, f"The networks were trained at {level:g} dB with perfect CSI.")
    page.table(f"BER at {level:g} dB by layers", "by_layers", ber_table(layers, "layers"))
    at_level = snr[snr.snr_db == level]
    page.table(f"BER at {level:g} dB", "at_training_snr", ber_table(at_level, "snr_db"))
    note = "Complex multiplications and learnable variables in one layer. C2PO needs no N×N matrix."
    page.table("Complexity", "complexity", complexity_table(*layers[["N", "K"]].iloc[0]), note)

    depths = sorted(depth for depth in layers.layers.unique() if depth in (T // 2, T))
    networks = {f"ide2net (T={t})": read_weights(results / f"train/ide2net/T{t}") for t in depths}
    page.figure("The learned γ and α", plot_parameters(networks, out, style))
    panels = {
        _RECEIVERS[name]: curves_of(rows, "snr_db") for name, rows in beta.groupby("receiver")
    }
    note = "The network with β_ZF inside was also trained for users that scale by β_ZF."
    page.figure(
        "The cost of the literal β_ZF",
        draw_curves(panels, "snr_db", out / "literal_beta", style),
        note,
    )
    page.table(
        f"The same at {level:g} dB",
        "literal_beta_table",
        ber_table(beta[beta.snr_db == level], "receiver"),
    )

    page.files += _for_dvc(sweeps, at_level, out)
    return page.finish(
        "IDE2-Net, reproduced",
        "After He, Zhang, Jin, Wen and Li, IEEE Communications Letters 24(10), 2020. "
        f"{describe_system(layers)} Users scale by the best β of each vector unless stated. The "
        "paper's plotted values are not available to us, so no point-by-point match is claimed.",
    )


def _for_dvc(sweeps: dict[str, pd.DataFrame], at_level: pd.DataFrame, out: Path) -> list[Path]:
    at_level = at_level[at_level.model != "zf_inf"]  # DVC would round its BER to 0
    names = at_level.precoder + at_level.layers.map(lambda t: "" if pd.isna(t) else f" T{t:.0f}")
    write_json(
        out / "metrics.json", {"ber": dict(zip(names.map(plain_name), at_level.ber, strict=True))}
    )
    points = [
        curve.points.assign(against=x, curve=curve.name)
        for x, rows in sweeps.items()
        for curve in curves_of(rows, x)
    ]
    write_table(out / "plots.csv", pd.concat(points))
    return [out / "metrics.json", out / "plots.csv"]
