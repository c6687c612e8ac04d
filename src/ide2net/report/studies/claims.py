"""Judge each of the paper's claims from the paired intervals of the results."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from ide2net.formats.results import numbered
from ide2net.report.style import look

HOLDS = "holds"
FAILS = "does not hold"
UNDECIDED = "undecided"
SIMILAR = 2.0  # two BERs within this factor count as alike
TRAINED_ALIKE = (
    "Both networks are trained alike, so in the column Straight-through, "
    "NNO-C2PO is trained straight-through too."
)
RULES = (
    "A number is the other method's BER over IDE2-Net's on the same channels, with its paired 95% "
    "interval, at the point that is least favourable to the claim. A claim holds if it holds for "
    "the whole interval at every point, does not hold if it fails for the whole interval at some "
    f"point, and is undecided otherwise. About as robust means within a factor of {SIMILAR:g}."
)

_RIVALS_BY_DEPTH = ("ide2", "nno_c2po")  # they are run at several depths, as IDE2-Net is
_RIVALS = ("ide2", "nno_c2po", "squid", "sdr1")
_HIGH_SNR_DB = 10


class Ratio(NamedTuple):
    """A rival's BER over IDE2-Net's at one point, so that a value above 1 favours IDE2-Net.

    Args:
        where: the point's name, such as "T=20".
        value: the ratio.
        low: the lower end of its paired interval.
        high: the upper end.
    """

    where: str
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.where}: {self.value:.2f} ({self.low:.2f} to {self.high:.2f})"


class Claim(NamedTuple):
    """The claim that every ratio lies between `low` and `high`.

    Args:
        text: the claim in words.
        points: the measured ratios.
        low: the lower limit. The default claims that IDE2-Net is better.
        high: the upper limit.
    """

    text: str
    points: list[Ratio]
    low: float = 1.0
    high: float = math.inf

    def verdict(self) -> str:
        """Return HOLDS, FAILS or UNDECIDED, as `RULES` explains them."""
        if any(self._fails_at(point) for point in self.points):
            return FAILS
        if self.points and all(self._holds_at(point) for point in self.points):
            return HOLDS
        return UNDECIDED

    def deciding(self) -> Ratio | None:
        """Return the point that fails most clearly, or else the one that is nearest to failing."""
        failing = [point for point in self.points if self._fails_at(point)]
        if failing:
            return max(failing, key=self._violation)
        return min(self.points, key=self._margin, default=None)

    def _holds_at(self, point: Ratio) -> bool:
        """Say whether the point's whole interval lies within the limits."""
        return self.low < point.low and point.high <= self.high

    def _fails_at(self, point: Ratio) -> bool:
        """Say whether the point's whole interval lies outside the limits."""
        return point.high < self.low or point.low > self.high

    def _violation(self, point: Ratio) -> float:
        """Return the factor by which the point's whole interval lies outside the limits."""
        return max(self.low / point.high, point.low / self.high)

    def _margin(self, point: Ratio) -> float:
        """Return the factor by which the point's interval keeps clear of the nearer limit."""
        above_low = point.low / self.low if self.low else math.inf
        below_high = self.high / point.high if math.isfinite(self.high) else math.inf
        return min(above_low, below_high)


class Training(NamedTuple):
    """A way to train both IDE2-Net and NNO-C2PO.

    Args:
        title: its heading in the tables.
        ending: what it appends to the networks' labels in the results.
        reference: its IDE2-Net's place among the results' references, from 0.
    """

    title: str
    ending: str
    reference: int


TRAININGS = (
    Training("Evolution strategy", ending="", reference=0),
    Training("Straight-through", ending="_ste", reference=1),
)


def ratios(rows: pd.DataFrame, reference: int, x: str, form: str) -> list[Ratio]:
    """Return a rival's known ratios to a reference, in the order of x.

    Args:
        rows: the rival's results.
        reference: the reference's number, from 0.
        x: the column that varies from point to point.
        form: the format that makes a point's name of its x, such as "T={}".
    """
    columns = [numbered(name, reference) for name in ("ratio", "ratio_low", "ratio_high")]
    known = rows[[x, *columns]].dropna().sort_values(x)
    return [
        Ratio(form.format(position), value, low, high)
        for position, value, low, high in known.itertuples(index=False)
    ]


def steps(points: list[Ratio]) -> list[Ratio]:
    """Return each ratio over the next. The interval joins their unfavourable ends."""
    return [
        Ratio(
            where=f"{first.where} over {second.where}",
            value=first.value / second.value,
            low=first.low / second.high,
            high=first.high / second.low if second.low else math.inf,
        )
        for first, second in pairwise(points)
    ]


def judge(sweeps: dict[str, pd.DataFrame], T: int) -> dict[str, list[Claim]]:
    """Return the paper's claims with their measured points, by the title of each training.

    Args:
        sweeps: the results against "layers", against "snr_db" and against "epsilon".
        T: the depth of the networks wherever the depth is not what varies.
    """
    return {
        training.title: [
            *_claims_on_depth(sweeps["layers"], T, training),
            *_claims_on_snr(sweeps["snr_db"], T, training),
            *_claims_on_csi_error(sweeps["epsilon"], T, training),
        ]
        for training in TRAININGS
    }


def verdicts(judged: dict[str, list[Claim]]) -> pd.DataFrame:
    """Tabulate the claims from `judge`, with each training's verdict and deciding point."""
    table = _claim_column(judged)
    for number, (title, claims) in enumerate(judged.items()):
        heading = "Decided by" + " " * number  # the spaces keep the columns' names distinct
        table[title] = [claim.verdict() for claim in claims]
        table[heading] = [str(claim.deciding() or "") for claim in claims]
    return pd.DataFrame(table)


def evidence(judged: dict[str, list[Claim]]) -> pd.DataFrame:
    """Tabulate the claims from `judge`, with all of their points for each training."""
    table = _claim_column(judged)
    for title, claims in judged.items():
        table[title] = ["; ".join(map(str, claim.points)) for claim in claims]
    return pd.DataFrame(table)


def _claim_column(judged: dict[str, list[Claim]]) -> dict[str, list[str]]:
    """Return a table's first column: the claims in words, which all trainings share."""
    claims = judged[TRAININGS[0].title]
    return {"Claim about IDE2-Net": [claim.text for claim in claims]}


def _claims_on_depth(rows: pd.DataFrame, T: int, training: Training) -> Iterator[Claim]:
    def against(rival: str, rows: pd.DataFrame) -> list[Ratio]:
        return ratios(_rows_of(rival, rows, training), training.reference, "layers", "T={}")

    for rival in _RIVALS_BY_DEPTH:
        yield Claim(f"A lower BER than {look(rival).name} at every T", against(rival, rows))

    gains = against("ide2", rows)
    yield Claim("Its gain over IDE2 shrinks with every step in T", steps(gains))

    deep_gains = against("ide2", rows[rows.layers >= T])
    yield Claim(f"Its gain over IDE2 shrinks from T={T} on", steps(deep_gains))


def _claims_on_snr(rows: pd.DataFrame, T: int, training: Training) -> Iterator[Claim]:
    def against(rival: str, rows: pd.DataFrame, form: str = "{:g} dB") -> list[Ratio]:
        return ratios(_rows_of(rival, rows, training, T), training.reference, "snr_db", form)

    high_snr = rows[rows.snr_db >= _HIGH_SNR_DB]
    for rival in _RIVALS:
        text = f"Better than {look(rival).name} from {_HIGH_SNR_DB} dB up"
        yield Claim(text, against(rival, high_snr))
    yield Claim(f"Behind SDRr from {_HIGH_SNR_DB} dB up", against("sdrr", high_snr), low=0, high=1)

    low_snr = rows[rows.snr_db < _HIGH_SNR_DB]
    points = []
    for rival in _RIVALS:
        points += against(rival, low_snr, form=look(rival).name + " at {:g} dB")
    yield Claim(f"Better than all but SDRr below {_HIGH_SNR_DB} dB too", points)


def _claims_on_csi_error(rows: pd.DataFrame, T: int, training: Training) -> Iterator[Claim]:
    imperfect = rows[rows.epsilon > 0]

    def against(rival: str) -> list[Ratio]:
        rival_rows = _rows_of(rival, imperfect, training, T)
        return ratios(rival_rows, training.reference, "epsilon", "ε={:g}")

    yield Claim("More robust than IDE2 to CSI error", against("ide2"))
    for rival in ("nno_c2po", "squid", "sdr1"):
        text = f"About as robust as {look(rival).name}"
        yield Claim(text, against(rival), low=1 / SIMILAR, high=SIMILAR)


def _rows_of(
    rival: str, rows: pd.DataFrame, training: Training, T: int | None = None
) -> pd.DataFrame:
    """Return a rival's rows. If T is given, a rival with several depths is taken at that one."""
    is_trained = rival == "nno_c2po"
    label = rival + training.ending if is_trained else rival
    rows = rows[rows.precoder == label]
    if T is not None and rival in _RIVALS_BY_DEPTH:
        rows = rows[rows.layers == T]
    return rows
