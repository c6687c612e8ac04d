"""The paper's claims, each judged from the measured intervals."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from ide2net.report.style import look

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"
SIMILAR = 2.0  # two BERs within this factor count as alike
RULES = (
    "A ratio's interval joins the unfavourable ends of the two 95% intervals. A claim holds if it "
    "holds for the whole interval at every point, does not hold if it fails for the whole interval "
    f"at some point, and is undecided otherwise. Alike means within a factor of {SIMILAR:g}."
)


class Ratio(NamedTuple):
    """A rival's BER over IDE2-Net's, so above 1 favours IDE2-Net."""

    where: str
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.where}: {self.value:.2f} ({self.low:.2f} to {self.high:.2f})"


def ratios(ours: pd.DataFrame, rival: pd.DataFrame, x: str, form: str) -> list[Ratio]:
    found = []
    for row in rival.merge(ours, on=x, suffixes=("", "_ours")).sort_values(x).itertuples():
        high = row.ber_high / row.ber_low_ours if row.ber_low_ours else float("inf")
        where = form.format(getattr(row, x))
        found.append(Ratio(where, row.ber / row.ber_ours, row.ber_low / row.ber_high_ours, high))
    return found


def within(points: Iterable[Ratio], low: float, high: float = float("inf")) -> str:
    """The verdict on "every ratio lies between low and high"."""
    points = list(points)
    if any(point.high < low or point.low > high for point in points):
        return FAILS
    certain = points and all(low < point.low and point.high <= high for point in points)
    return HOLDS if certain else UNDECIDED


def shrinks(points: list[Ratio]) -> str:
    """The verdict on "the ratio falls from each point to the next"."""
    steps = [
        Ratio("", a.value / b.value, a.low / b.high, a.high / b.low if b.low else float("inf"))
        for a, b in pairwise(points)
    ]
    return within(steps, 1)


def judge(layers: pd.DataFrame, snr: pd.DataFrame, epsilon: pd.DataFrame, T: int) -> pd.DataFrame:
    """The results of the three sweeps; T is the depth for the claims that fix one."""
    rows = [
        (claim, verdict, "; ".join(map(str, points)))
        for claim, verdict, points in _claims(layers, snr, epsilon, T)
    ]
    return pd.DataFrame(
        rows, columns=["Claim about IDE2-Net", "Verdict", "The other's BER over IDE2-Net's"]
    )


def _claims(
    layers: pd.DataFrame, snr: pd.DataFrame, epsilon: pd.DataFrame, T: int
) -> Iterator[tuple[str, str, list[Ratio]]]:
    def against(rows: pd.DataFrame, rival: str, x: str, form: str) -> list[Ratio]:
        if x != "layers":
            rows = rows[
                (rows.layers == T).fillna(False)
                | ~rows.precoder.isin(["ide2", "ide2net", "nno_c2po"])
            ]
        return ratios(rows[rows.precoder == "ide2net"], rows[rows.precoder == rival], x, form)

    for rival in ("ide2", "nno_c2po"):
        points = against(layers, rival, "layers", "T={}")
        yield (
            f"Converges faster than {look(rival).name}: a lower BER at every T",
            within(points, 1),
            points,
        )
    gains = against(layers, "ide2", "layers", "T={}")
    yield "Its gain over IDE2 shrinks with every step in T", shrinks(gains), gains
    late = [gain for gain in gains if int(gain.where[2:]) >= T]
    yield f"Its gain over IDE2 shrinks from T={T} on", shrinks(late), late

    upper = snr[snr.snr_db >= 10]
    for rival in ("ide2", "nno_c2po", "squid", "sdr1"):
        points = against(upper, rival, "snr_db", "{:g} dB")
        yield f"At T={T}, better than {look(rival).name} from 10 dB up", within(points, 1), points
    points = against(upper, "sdrr", "snr_db", "{:g} dB")
    yield f"At T={T}, behind SDRr from 10 dB up", within(points, 0, 1), points
    rivals = ("ide2", "nno_c2po", "squid", "sdr1")
    low = {
        rival: against(snr[snr.snr_db < 10], rival, "snr_db", look(rival).name + " at {:g} dB")
        for rival in rivals
    }
    closest = [min(points, key=lambda point: point.value) for points in low.values() if points]
    verdict = within([point for points in low.values() for point in points], 1)
    yield (
        f"At T={T}, better than all but SDRr below 10 dB too (each rival's best point)",
        verdict,
        closest,
    )

    imperfect = epsilon[epsilon.epsilon > 0]
    points = against(imperfect, "ide2", "epsilon", "ε={:g}")
    yield "More robust than IDE2: a lower BER at every CSI error", within(points, 1), points
    for rival in ("nno_c2po", "squid", "sdr1"):
        points = against(imperfect, rival, "epsilon", "ε={:g}")
        yield f"About as robust as {look(rival).name}", within(points, 1 / SIMILAR, SIMILAR), points
