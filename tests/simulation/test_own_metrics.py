"""A user's metrics keep their sums, columns, options and revisions apart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import ide2net
from ide2net import InputError
from ide2net.cli.summary import summary
from ide2net.formats.results import write_table
from ide2net.report.results import curves_of
from ide2net.simulation.evaluation import Evaluation
from ide2net.simulation.metrics.base import METRICS, Metric
from ide2net.simulation.metrics.error_rates import ErrorRates
from ide2net.simulation.settings import Sampling
from ide2net.simulation.shards import merge_shards, write_shard
from ide2net.simulation.system import System
from ide2net.tracking.metrics import plain

SMALL = {"N": 8, "K": 2, "max_channels": 32, "progress": False}


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    """The metrics of a test are forgotten after it."""
    METRICS.names()
    monkeypatch.setattr(METRICS, "_kinds", dict(METRICS._kinds))


def level():
    """Define the metric `level`, which has its option's value on every channel."""

    @dataclass(frozen=True)
    class Level(Metric):
        name = "level"
        value: float = 1.0

        def by_channel(self, outcome):
            return np.full(len(outcome.block.H), self.value)

    return Level


def constant(name, sums, value, **further_columns):
    """Define a metric that names its sums itself, and has `value` on every channel."""

    def measure(self, outcome):
        return {sums: np.full((len(outcome.reception.noise_vars), 1, len(outcome.block.H)), value)}

    def columns(self, tally, point, precision):
        return {name: tally.extra_means()[sums][0], **further_columns}

    type(name.title(), (Metric,), {"name": name, "measure": measure, "columns": columns})
    return name


def simulate(metrics, **options):
    return ide2net.simulate({"p": "zf"}, 8, metrics=metrics, **SMALL | options)


def evaluation(metrics, shard=0):
    sampling = Sampling(max_channels=4096)
    entries = [("p", ide2net.precoder("mrt"))]
    return Evaluation(entries, System(64, 8), [8], [0], 0, sampling, shard, 2, metrics=metrics)


def shard_file(folder, shard, metrics):
    part = evaluation(metrics, shard)
    part.run(progress=False)
    write_shard(folder / f"{shard}.json", part, "one run")
    return folder / f"{shard}.json"


@pytest.mark.parametrize("is_built_in", [False, True])
def test_two_revisions_of_a_metric_neither_merge_nor_resume(
    tmp_path, monkeypatch, caplog, is_built_in
):
    kind = level()
    revised = ErrorRates if is_built_in else kind
    first, second = (shard_file(tmp_path, shard, ["level"]) for shard in (0, 1))
    assert merge_shards([first, second]).level[0] == 1 and not caplog.text
    begun = evaluation(["level"])
    begun.run(progress=False)

    monkeypatch.setattr(revised, "revision", revised.revision + 1)
    merge_shards([first, second])
    assert "run them again" in caplog.text
    with pytest.raises(InputError, match="different evaluations"):
        merge_shards([first, shard_file(tmp_path, 1, ["level"])])
    resumed = evaluation(["level"])
    resumed.restore(begun.state())
    assert resumed.blocks_done == 0 < begun.blocks_done


@pytest.mark.parametrize("sums", ["total", "errors", "words", "matrices", "channels", "pair0"])
def test_sums_of_one_name_stay_apart(sums):
    alone = simulate([], reference="mrt")
    rows = simulate([constant("two", sums, 2.0), constant("five", sums, 5.0)], reference="mrt")
    assert (rows.two == 2).all() and (rows.five == 5).all()
    pd.testing.assert_frame_equal(rows[alone.columns], alone)


def test_sums_of_one_name_stay_apart_in_shards(tmp_path):
    metrics = [constant("two", "total", 2.0), constant("five", "total", 5.0)]
    row = merge_shards([shard_file(tmp_path, shard, metrics) for shard in (0, 1)]).iloc[0]
    assert (row.two, row.five) == (2, 5)


@pytest.mark.parametrize("column", ["ber", "seed", "gain_db", "two"])
def test_a_column_that_is_taken_is_refused(column):
    metrics = [constant("two", "a", 2.0), constant("five", "b", 5.0, **{column: 0.5})]
    with pytest.raises(InputError, match=f"five gives a column {column}"):
        simulate(metrics, reference="mrt")


def test_words_and_lone_numbers_reach_the_file_the_terminal_and_mlflow(tmp_path):
    rows = simulate([constant("third", "a", 1 / 3, verdict="-good", count=3)])
    assert (rows.verdict[0], rows["count"][0], rows.format_version[0]) == ("-good", 3, 3)
    write_table(tmp_path / "ber.csv", rows)
    pd.testing.assert_frame_equal(ide2net.read_results(tmp_path), rows, check_exact=True)
    assert "-good" in summary(rows)
    assert ("count", 3, 0) in plain(rows)


def test_a_metrics_options_are_in_the_results_and_part_their_curves():
    level()
    usual, other = simulate(["level"]), simulate([{"name": "level", "value": 4}])
    assert usual.metric_options[0] == "level(value=1)"
    assert other.metric_options[0] == "level(value=4)"
    names = [curve.name for curve in curves_of(pd.concat([usual, other]), "snr_db")]
    assert names == ["p, level(value=1)", "p, level(value=4)"]
