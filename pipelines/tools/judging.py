"""Decides whether a new run of a study agrees with the published one.

The two runs share their draws, so they are no independent samples. A number may differ only by
what another processor's rounding can do, unless it rests on a training that took another path.
Such a training is held to the spread between training seeds.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
import pandas as pd
from pipelines.tools.published import POINT, Results, Table
from pipelines.tools.trainings import Retraining

from ide2net.simulation.agreement import agreeing, measured_columns

_FALSE_ALARMS = 0.01  # the chance that other training seeds fail a study
_Z_95 = 1.96  # the half-width of a 95% interval, in standard errors
_MOST_CHANGE_OF_CHANNELS = 0.25  # by which rounding may move the end of a point's simulation
_LOPSIDED = 1.25  # an interval that reaches beyond this multiple of its BER rests on a few errors
_OPPOSITES = ({"holds", "does not hold"}, {"pass", "fail"})
_COMPARES_CURVES = r"ratio|gain_|_difference"  # such a column rests on the reference as well


@dataclass(frozen=True)
class Rules:
    """What a study's verdict allows for. The keys are patterns, and the first that fits counts.

    Attributes:
        rounding: the share of its interval's width by which a number may move, by the precoder.
        seed_spreads: the standard deviation of a network's log BER between seeds, by its run.
        seeds_disagree_on: the places in the tables of those claims that some seeds reverse.
        times: the places in the tables of times, which no other run would repeat.
    """

    rounding: Mapping[str, float]
    seed_spreads: Mapping[str, float]
    seeds_disagree_on: Sequence[str] = ()
    times: Sequence[str] = ()


@dataclass
class Verdict:
    """The counts of a comparison, and a line on each thing that fails it.

    Attributes:
        identical, within_rounding, retrained: the published numbers that are the same, that moved
            as rounding can move them, and that moved further with a training.
        trainings: a line on each training that took another path.
        failures: a line on each point, training and cell that disagrees.
    """

    identical: int = 0
    within_rounding: int = 0
    retrained: int = 0
    trainings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def judge(
    published: Results, computed: Results, retrainings: Sequence[Retraining], rules: Rules
) -> Verdict:
    """Compare the trainings, the points and the tables of two runs of a study."""
    verdict = Verdict()
    for run in published.networks.keys() - computed.networks.keys():
        verdict.failures.append(f"{run}: its weights are missing")
    for retraining in retrainings:
        _judge_training(verdict, retraining, len(published.networks), rules)
    if published.points is not None and computed.points is not None:
        _judge_points(verdict, published.points, computed.points, retrainings, rules)
    _judge_tables(verdict, published.tables, computed.tables, rules)
    return verdict


def _first_that_fits(values: Mapping[str, float], name: str) -> float:
    return next(value for pattern, value in values.items() if re.search(pattern, name))


def _any_fits(patterns: Sequence[str], name: str) -> bool:
    return any(re.search(pattern, name) for pattern in patterns)


def _judge_training(verdict: Verdict, training: Retraining, count: int, rules: Rules) -> None:
    """Hold one of `count` trainings to the spread between seeds."""
    ratio = training.ratio
    between_two_seeds = math.sqrt(2) * _first_that_fits(rules.seed_spreads, training.run)
    of_the_ratio = math.log(ratio.high / ratio.low) / 2 / _Z_95 if ratio.low > 0 else math.nan
    most_errors = NormalDist().inv_cdf(1 - _FALSE_ALARMS / 2 / count)  # Bonferroni's
    limit = math.exp(most_errors * math.hypot(between_two_seeds, of_the_ratio))
    line = (
        f"{training.run}: {ratio.value:.2f} ({ratio.low:.2f} to {ratio.high:.2f}) times the "
        f"published network's BER, where other seeds give {1 / limit:.2f} to {limit:.2f}"
    )
    verdict.trainings.append(line)
    if not 1 / limit <= ratio.value <= limit:
        verdict.failures.append(line)

    # A fault in the network's own code would spoil both sides of that ratio alike.
    was = training.published_point
    now = training.point_today
    if not agreeing(was, now, _allowed_share(was, now, rules)).ber.all():
        verdict.failures.append(
            f"{training.run}: the published network had a BER of {was.ber[0]:.3g}, "
            f"and now has {now.ber[0]:.3g}"
        )


def _judge_points(
    verdict: Verdict,
    published: pd.DataFrame,
    computed: pd.DataFrame,
    retrainings: Sequence[Retraining],
    rules: Rules,
) -> None:
    """Count each published number, and add a line for each point that disagrees."""
    was = published
    now = was[POINT].merge(computed, how="left", on=POINT, validate="1:1")
    now = now.reindex(columns=was.columns)
    columns = measured_columns(was)

    is_known = was[columns].notna()
    is_identical = is_known & (was[columns] == now[columns])
    is_lost = np.isfinite(was[columns]) & ~np.isfinite(now[columns])
    agrees = agreeing(was, now, _allowed_share(was, now, rules))[columns]
    # One more error moves the ends of such an interval far more than it moves the BER.
    for end in ("ber_low", "ber_high"):
        agrees[end] |= (was.ber_high > _LOPSIDED * was.ber) & ~is_lost[end]
    is_retrained = _rests_on_retraining(was, columns, retrainings)
    verdict.identical = _count(is_identical)
    verdict.within_rounding = _count(is_known & agrees & ~is_identical)
    verdict.retrained = _count(is_known & is_retrained & ~agrees & ~is_lost)

    fails = is_lost | ~(agrees | is_retrained)
    has_stopped_elsewhere = _change_of_channels(was, now) > _MOST_CHANGE_OF_CHANNELS
    fails["channels"] = has_stopped_elsewhere & ~is_retrained.ber
    for column in was.filter(like="_verdict"):
        fails[column] = list(map(_are_opposite, was[column], now[column]))
    for index in fails.index[fails.any(axis=1)]:
        column = fails.loc[index].idxmax()  # the first that fails
        verdict.failures.append(
            f"{_name_of_point(was.loc[index])}: {column} is published as {was.at[index, column]}, "
            f"and is now {now.at[index, column]}"
        )


def _count(flags: pd.DataFrame) -> int:
    return int(flags.to_numpy().sum())


def _change_of_channels(was: pd.DataFrame, now: pd.DataFrame) -> pd.Series:
    """Return the share of each point's channels that only one of the two runs has."""
    return (now.channels - was.channels).abs() / np.maximum(now.channels, was.channels)


def _allowed_share(was: pd.DataFrame, now: pd.DataFrame, rules: Rules) -> pd.Series:
    """Return how much of its interval's width each point may move."""
    by_rounding = was.precoder.map(lambda label: _first_that_fits(rules.rounding, label))
    # Rounding may stop a point a block earlier or later. A width is four standard errors.
    by_further_channels = np.sqrt(_change_of_channels(was, now))
    return by_rounding + by_further_channels


def _rests_on_retraining(
    points: pd.DataFrame, columns: list[str], retrainings: Sequence[Retraining]
) -> pd.DataFrame:
    """Say for each number whether it was measured with weights that are not the published ones."""
    curves = {curve for training in retrainings for curve in training.curves}
    keys = zip(points.run, points.precoder, points.layers.fillna(0), strict=True)
    is_of_curve = pd.Series([key in curves for key in keys], points.index)
    is_beside_curve = points.run.isin({run for run, _, _ in curves})
    flags = {
        column: is_beside_curve if re.search(_COMPARES_CURVES, column) else is_of_curve
        for column in columns
    }
    return pd.DataFrame(flags)


def _name_of_point(point: pd.Series) -> str:
    layers = "" if pd.isna(point.layers) else f" T={point.layers}"
    return f"{point.run}, {point.precoder}{layers} at {point.snr_db:g} dB, ε={point.epsilon:g}"


def _are_opposite(was: object, now: object) -> bool:
    return {was, now} in _OPPOSITES


def _judge_tables(
    verdict: Verdict, published: Mapping[str, Table], computed: Mapping[str, Table], rules: Rules
) -> None:
    """Add a line for each cell that is lost, or that says what the numbers do not account for."""
    have_numbers_moved = bool(verdict.within_rounding or verdict.trainings or verdict.failures)
    new_cells = _cells_of(computed)
    for place, was in _cells_of(published).items():
        now = new_cells.get(place, "")
        if now == was:
            continue
        if not now or re.search(r"\bnan\b", now):
            fails = bool(was)
        elif _are_opposite(was, now):
            fails = not (verdict.trainings and _any_fits(rules.seeds_disagree_on, place))
        else:
            fails = not (have_numbers_moved or _any_fits(rules.times, place))
        if fails:
            verdict.failures.append(f"{place}: {was!r} is published, and {now!r} is printed")


def _cells_of(tables: Mapping[str, Table]) -> dict[str, str]:
    """Return each cell by its place, which reads "table | row | column"."""
    cells = {}
    for name, (headings, *rows) in tables.items():
        row_names = _told_apart([row[0] for row in rows])
        column_names = _told_apart([heading.strip() for heading in headings])
        for row_name, row in zip(row_names, rows, strict=True):
            for column_name, cell in zip(column_names[1:], row[1:], strict=True):
                cells[f"{name} | {row_name} | {column_name}"] = cell
    return cells


def _told_apart(names: list[str]) -> list[str]:
    """Number each name that has come before."""
    seen = Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered
