"""Each study's own stages still give their golden values, and a change names what it reaches."""

import shutil

import pytest
from dvc.repo import Repo
from pipelines.tools.golden import chains, stored
from pipelines.tools.published import publish, read_published
from pipelines.tools.stages import phases_of
from tests.cli.conftest import plain_logging  # noqa: F401  (the chains run commands)
from tests.helpers import ROOT

from ide2net.report.studies import STUDIES


@pytest.fixture(scope="module")
def repo(tmp_path_factory):
    core = {"no_scm": True, "site_cache_dir": str(tmp_path_factory.mktemp("dvc"))}
    return Repo(ROOT, config={"core": core})


@pytest.mark.slow
@pytest.mark.sionna
@pytest.mark.filterwarnings("ignore::ide2net.MismatchWarning")
@pytest.mark.parametrize("study", STUDIES)
def test_a_chain_has_not_moved(study, repo, monkeypatch):
    monkeypatch.chdir(ROOT)
    moved = chains.what_moved(stored.read(study), chains.measure(study, phases_of(repo, study)))
    assert not moved, "If you have moved it on purpose, run make golden."


def test_a_chain_moves_with_its_settings_a_lost_curve_or_a_mean(monkeypatch):
    monkeypatch.chdir(ROOT)
    golden = stored.read("quick")
    curve = golden["evaluate squid"]
    nearly = curve | {"mse": 1.01 * curve["mse"]}
    assert not chains.what_moved(golden, golden | {"evaluate squid": nearly})
    for changed in ({"points": 4}, {"mse": 1.2 * curve["mse"]}, {"mse": float("nan")}):
        now = golden | {"evaluate squid": curve | changed}
        assert chains.what_moved(golden, now) == ["evaluate squid"]
    assert chains.what_moved(golden, golden | {"settings": "other"}) == ["settings"]


@pytest.mark.parametrize(
    ("part", "reached"),
    [
        ("model=qcm ofdm", ["transmitter", "wideband"]),
        ("estimator=ste ide2net", ["paper", "recipe"]),
        ("csi=pilots", ["estimation"]),
        ("model=exact", []),
    ],
)
def test_a_part_reaches_the_studies_that_use_it(part, reached, tmp_path, monkeypatch):
    for name in ("pipelines", "tests/data/golden"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("train"))
    monkeypatch.chdir(tmp_path)
    for study in STUDIES:
        publish(study, read_published(study), stored.digest_of(study))
    assert stored.reached_studies() == []
    stored.write(stored.PARTS, stored.read(stored.PARTS) | {part: [{"ber": 0.5}]})
    assert stored.reached_studies() == reached
