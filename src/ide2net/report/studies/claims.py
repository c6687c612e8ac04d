"""The paper's claims, each judged from the paired intervals."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from ide2net.formats.results import numbered
from ide2net.report.style import look

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"
SIMILAR = 2.0  # two BERs within this factor count as alike
RULES = (
    "A number is the other method's BER over IDE2-Net's on the same channels, with its paired 95% "
    "interval, at the point that is least favourable to the claim. A claim holds if it holds for "
    "the whole interval at every point, does not hold if it fails for the whole interval at some "
    f"point, and is undecided otherwise. About as robust means within a factor of {SIMILAR:g}."
)


class Ratio(NamedTuple):
    """A rival's BER over IDE2-Net's, so above 1 favours IDE2-Net."""

    where: str
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.where}: {self.value:.2f} ({self.low:.2f} to {self.high:.2f})"


class Claim(NamedTuple):
    """That every ratio lies between `low` and `high`."""

    text: str
    points: list[Ratio]
    low: float = 1.0
    high: float = math.inf

    def verdict(self) -> str:
        if any(map(self._fails_at, self.points)):
            return FAILS
        inside = (self.low < point.low and point.high <= self.high for point in self.points)
        return HOLDS if self.points and all(inside) else UNDECIDED

    def deciding(self) -> Ratio | None:
        """The point that fails most clearly, or else the one whose interval comes nearest to it."""
        if failing := list(filter(self._fails_at, self.points)):
            return max(failing, key=lambda point: max(self.low / point.high, point.low / self.high))
        return min(self.points, key=self._margin, default=None)

    def _fails_at(self, point: Ratio) -> bool:
        return point.high < self.low or point.low > self.high

    def _margin(self, point: Ratio) -> float:
        above = point.low / self.low if self.low else math.inf
        return min(above, self.high / point.high if math.isfinite(self.high) else math.inf)


class Training(NamedTuple):
    """A way to train both networks."""

    title: str
    ending: str  # of their labels
    reference: int  # its IDE2-Net's place among the results' references


TRAININGS = (Training("Evolution strategy", "", 0), Training("Straight-through", "_ste", 1))


def ratios(rows: pd.DataFrame, reference: int, x: str, form: str) -> list[Ratio]:
    columns = [x, *(numbered(name, reference) for name in ("ratio", "ratio_low", "ratio_high"))]
    known = rows[columns].dropna().sort_values(x)
    return [Ratio(form.format(at), *values) for at, *values in known.itertuples(index=False)]


def steps(points: list[Ratio]) -> list[Ratio]:
    """Each ratio over the next. The interval joins their unfavourable ends."""
    return [
        Ratio(
            f"{a.where} over {b.where}",
            a.value / b.value,
            a.low / b.high,
            a.high / b.low if b.low else math.inf,
        )
        for a, b in pairwise(points)
    ]


def judge(sweeps: dict[str, pd.DataFrame], T: int) -> dict[str, list[Claim]]:
    """For each way of training. `sweeps` has the results by their x; T is the usual depth."""
    return {training.title: list(_claims(sweeps, T, training)) for training in TRAININGS}


def verdicts(judged: dict[str, list[Claim]]) -> pd.DataFrame:
    table = {"Claim about IDE2-Net": [claim.text for claim in judged[TRAININGS[0].title]]}
    for i, (title, own) in enumerate(judged.items()):
        table[title] = [claim.verdict() for claim in own]
        table["Decided by" + " " * i] = [str(claim.deciding() or "") for claim in own]
    return pd.DataFrame(table)


def evidence(judged: dict[str, list[Claim]]) -> pd.DataFrame:
    table = verdicts(judged).iloc[:, :1]
    every = {title: ["; ".join(map(str, c.points)) for c in own] for title, own in judged.items()}
    return table.assign(**every)


def _claims(sweeps: dict[str, pd.DataFrame], T: int, training: Training) -> Iterator[Claim]:
    def against(rows: pd.DataFrame, rival: str, x: str, form: str) -> list[Ratio]:
        own = rows[rows.precoder == rival + (training.ending if rival == "nno_c2po" else "")]
        if x != "layers" and rival in ("ide2", "nno_c2po"):
            own = own[own.layers == T]
        return ratios(own, training.reference, x, form)

    layers, snr, epsilon = (sweeps[x] for x in ("layers", "snr_db", "epsilon"))
    for rival in ("ide2", "nno_c2po"):
        text = f"A lower BER than {look(rival).name} at every T"
        yield Claim(text, against(layers, rival, "layers", "T={}"))
    for text, rows in (
        ("with every step in T", layers),
        (f"from T={T} on", layers[layers.layers >= T]),
    ):
        gains = against(rows, "ide2", "layers", "T={}")
        yield Claim(f"Its gain over IDE2 shrinks {text}", steps(gains))

    rivals = ("ide2", "nno_c2po", "squid", "sdr1")
    upper, lower = snr[snr.snr_db >= 10], snr[snr.snr_db < 10]
    for rival in rivals:
        text = f"Better than {look(rival).name} from 10 dB up"
        yield Claim(text, against(upper, rival, "snr_db", "{:g} dB"))
    yield Claim("Behind SDRr from 10 dB up", against(upper, "sdrr", "snr_db", "{:g} dB"), 0, 1)
    points = [p for r in rivals for p in against(lower, r, "snr_db", look(r).name + " at {:g} dB")]
    yield Claim("Better than all but SDRr below 10 dB too", points)

    imperfect = epsilon[epsilon.epsilon > 0]
    yield Claim(
        "More robust than IDE2 to CSI error", against(imperfect, "ide2", "epsilon", "ε={:g}")
    )
    for rival in rivals[1:]:
        points = against(imperfect, rival, "epsilon", "ε={:g}")
        yield Claim(f"About as robust as {look(rival).name}", points, 1 / SIMILAR, SIMILAR)
