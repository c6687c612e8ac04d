"""The verdict, on the paper's published results with one thing after another broken."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from pipelines.tools.judging import judge
from pipelines.tools.published import read_published
from pipelines.tools.trainings import Retraining
from pipelines.tools.verdict import rules_of
from tests.helpers import ROOT

from ide2net.simulation.statistics import Interval

RATES = ["ber", "ber_low", "ber_high", "ser"]


@pytest.fixture(autouse=True)
def in_the_project(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.fixture
def paper():
    return read_published("paper")


def verdict_on(study, retrainings=(), **changes):
    published = read_published(study)
    return judge(published, replace(published, **changes), retrainings, rules_of(study))


def scaled(points, query, factor, columns=RATES):
    changed = points.copy()
    chosen = points.query(query).index
    assert len(chosen)
    changed[columns] = changed[columns].astype(float)
    changed.loc[chosen, columns] *= factor
    return changed


def retrained(study, run, ratio=1.02, published_network_now=1.0, label="ide2net"):
    """The 20 layers of a label, wherever they are measured, as if they had taken another path."""
    points = read_published(study).points
    point = points.query("run == @run and snr_db == 14").reset_index(drop=True)
    today = scaled(point, "snr_db == 14", published_network_now)
    curves = {(name, label, 20) for name in points.run if name == run or "evaluate" in name}
    return Retraining(run, Interval(ratio, ratio / 1.03, ratio * 1.03), point, today, curves)


def with_cells(tables, name, change):
    changed = copy.deepcopy(tables)
    changed[name][1:] = [[row[0], *map(change, row[1:])] for row in tables[name][1:]]
    assert changed != tables
    return changed


def test_the_published_results_reproduce_themselves():
    verdict = verdict_on("paper")
    assert verdict.identical > 5000
    assert (verdict.within_rounding, verdict.retrained, verdict.failures) == (0, 0, [])


@pytest.mark.parametrize(
    ("label", "factor", "fails"),
    [
        ("zf", 1.0005, False),
        ("zf", 1.01, True),  # within its interval, but no rounding does that
        ("squid", 0.98, True),
        ("ide2net", 1.02, True),  # its weights are the same
        ("sdrr", 1.03, False),  # its solver stops elsewhere
        ("sdrr", 1.2, True),
    ],
)
def test_a_number_is_held_to_rounding_and_not_to_its_interval(paper, label, factor, fails):
    points = scaled(
        paper.points, f"precoder == '{label}' and snr_db == 14 and epsilon == 0", factor
    )
    verdict = verdict_on("paper", points=points)
    assert bool(verdict.failures) == fails
    assert all(f", {label} " in line for line in verdict.failures)


def test_the_ends_of_an_interval_are_held_unless_it_rests_on_a_few_errors(paper):
    wide = scaled(paper.points, "precoder == 'squid'", 1.5, ["ber_high"])
    assert verdict_on("paper", points=wide).failures
    wider = scaled(wide, "precoder == 'squid'", 3, ["ber_high"])
    lopsided = replace(paper, points=wide)
    assert not judge(lopsided, replace(paper, points=wider), [], rules_of("paper")).failures


def test_a_point_may_stop_a_little_later_but_not_by_another_rule(paper):
    point = "precoder == 'squid' and snr_db == 14 and epsilon == 0"
    moved = scaled(paper.points, point, 1.01)
    assert verdict_on("paper", points=moved).failures
    assert not verdict_on("paper", points=scaled(moved, point, 1.02, ["channels"])).failures
    twice = scaled(paper.points, "precoder == 'squid'", 2, ["channels"])
    assert "channels is published as" in verdict_on("paper", points=twice).failures[0]


@pytest.mark.parametrize(
    ("ratio", "fails"), [(1.06, False), (1.29, True), (0.7, True), (np.nan, True)]
)
def test_a_training_is_held_to_the_spread_between_seeds(ratio, fails):
    verdict = verdict_on("quick", [retrained("quick", "train/ide2net", ratio)])
    assert len(verdict.trainings) == 1 and bool(verdict.failures) == fails


def test_a_fault_that_spoils_both_sides_of_the_ratio_fails():
    training = retrained("quick", "train/ide2net", published_network_now=1.05)
    (line,) = verdict_on("quick", [training]).failures
    assert "the published network had" in line


def test_another_path_frees_only_the_curves_that_rest_on_it(paper):
    training = retrained("paper", "train/ide2net/T20")
    for query, fails in [
        ("precoder == 'ide2net' and layers == 20", False),
        ("precoder == 'ide2net' and layers == 10", True),
        ("precoder == 'ide2net_ste' and layers == 20", True),
        ("precoder == 'squid'", True),
    ]:
        points = scaled(paper.points, f"{query} and run == 'evaluate/snr'", 1.06)
        assert bool(verdict_on("paper", [training], points=points).failures) == fails


def test_a_lost_number_fails_even_on_another_path(paper):
    trainings = [retrained("paper", "train/ide2net/T20")]
    query = "precoder == 'ide2net' and layers == 20 and run == 'evaluate/snr'"
    for points in (
        scaled(paper.points, query, np.nan, ["ber"]),
        scaled(paper.points, query, np.inf, ["ber"]),
        paper.points.query(f"not ({query})"),
    ):
        assert len(verdict_on("paper", trainings, points=points).failures) == 9
    assert verdict_on("paper", trainings, points=paper.points.drop(columns="mse")).failures
    assert len(verdict_on("paper", trainings, networks={}).failures) == 39

    as_nan = with_cells(paper.tables, "by_layers", lambda cell: "nan ±5%")
    assert len(verdict_on("paper", trainings, tables=as_nan).failures) == 40
    assert verdict_on("paper", trainings, tables={}).failures


def test_a_reversed_claim_fails_unless_the_seeds_disagree_on_it(paper):
    trainings = [retrained("paper", "train/ide2net/T20")]
    tables = with_cells(paper.tables, "claims", lambda cell: cell.replace("holds", "does not hold"))
    holding = str(paper.tables["claims"]).count("'holds'")
    assert len(verdict_on("paper", tables=tables).failures) == holding
    failures = verdict_on("paper", trainings, tables=tables).failures
    assert len(failures) == holding - 1
    at_every_depth = [line for line in failures if "than IDE2 at every T" in line]
    assert ["Evolution strategy" in line for line in at_every_depth] == [True]


def test_a_table_must_not_change_by_itself_but_for_its_times(paper):
    tables = with_cells(paper.tables, "seeds", lambda cell: cell.replace("e-4", "e-5"))
    assert verdict_on("paper", tables=tables).failures

    timed = read_published("extension").tables
    assert timed["cost"][0][-1] == "µs a vector"
    for column, fails in ((-1, False), (-2, True)):
        tables = copy.deepcopy(timed)
        tables["cost"][1][column] = "12345"
        assert bool(verdict_on("extension", tables=tables).failures) == fails
