"""The columns for the SNR that a curve needs, and for what it saves over each reference."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ide2net.formats.results import numbered
from ide2net.simulation.comparison import Crossing, group_sums, pair_sums, paired_gain
from ide2net.simulation.measuring import Scores, by_name
from ide2net.simulation.statistics import Interval, Tally

GROUP_SIZES = "channels_by_group"  # its name in a tally
# NumPy's logarithm differs in its last bit between processors, and so would the bytes of ber.csv.
_DECIMALS_OF_DB = 9


class Rate(NamedTuple):
    """An error rate that curves are compared at."""

    column: str
    status: str  # the column that says whether it is a bound
    prefix: str  # of the columns for its SNRs and gains
    scores: str  # the name of the scores whose first row it is

    @property
    def target(self) -> str:
        """The column of the value at which they are compared."""
        return f"target_{self.column}"

    @property
    def by_group(self) -> str:
        """The name of its sums for each group of channels, in a tally."""
        return f"{self.column}_by_group"

    def as_ber(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows with this rate in the place of the BER."""
        return rows.assign(
            ber=rows[self.column],
            ber_low=rows[f"{self.column}_low"],
            ber_high=rows[f"{self.column}_high"],
            status=rows[self.status],
        )


BER = Rate("ber", "status", "", "errors")
BLER = Rate("bler", "bler_status", "coded_", "words")


def comparison_sums(
    channels: range, scores: Scores, of_references: Sequence[Scores]
) -> dict[str, list[float]]:
    """Return the sums over one block's channels that paired ratios and gains are made from."""
    sums = {GROUP_SIZES: group_sums(channels, np.ones(len(channels)))}
    for rate in (BER, BLER):
        if rate.scores in by_name(scores):
            sums[rate.by_group] = group_sums(channels, by_name(scores)[rate.scores][0])
    ber = by_name(scores)[BER.scores][0]
    for number, reference in enumerate(of_references):
        sums[f"pair{number}"] = pair_sums(ber, by_name(reference)[BER.scores][0])
    return sums


def add_gains(rows: list[dict[str, Any]], tallies: Sequence[Tally], rate: Rate) -> None:
    """Give each row its curve's SNR for the target rate, and the gains over its references."""
    curves = defaultdict(list)
    for row, tally in zip(rows, tallies, strict=True):
        point = row | {"shares": _shares(tally, rate)}
        curves[row["precoder"], row["layers"], row["epsilon"]].append(point)
    target = rows[0][rate.target]
    crossings = {
        key: Crossing(rate.as_ber(pd.DataFrame(points)), target) for key, points in curves.items()
    }
    groups = min(map(_groups_in, tallies))
    has_groups = any(GROUP_SIZES in tally.extra_sums for tally in tallies)

    for row in rows:
        crossing = crossings[row["precoder"], row["layers"], row["epsilon"]]
        for ending, value in zip(("db", "low", "high"), crossing.interval(), strict=True):
            row[f"{rate.prefix}snr_needed_{ending}"] = round(value, _DECIMALS_OF_DB)
        for number, (label, layers) in enumerate(row["references"]):
            exact = paired_gain(crossing, crossings[label, layers, row["epsilon"]], groups)
            gain = Interval(*(round(value, _DECIMALS_OF_DB) for value in exact))
            row[numbered(f"{rate.prefix}gain_db", number)] = gain.value
            if has_groups:
                row[numbered(f"{rate.prefix}gain_low", number)] = gain.low
                row[numbered(f"{rate.prefix}gain_high", number)] = gain.high


def _groups_in(tally: Tally) -> int:
    """Count the groups that have channels; 0 if some channels were summed without groups."""
    shares_of_channels = tally.extra_means().get(GROUP_SIZES, [])
    if not np.isclose(sum(shares_of_channels), 1):
        return 0
    return sum(share > 0 for share in shares_of_channels)


def _shares(tally: Tally, rate: Rate) -> np.ndarray | None:
    """Return what each group of channels adds to the rate's relative error."""
    means = tally.extra_means()
    if GROUP_SIZES not in means or not any(means[rate.by_group]):
        return None
    return np.array(means[rate.by_group]) / sum(means[rate.by_group]) - means[GROUP_SIZES]
