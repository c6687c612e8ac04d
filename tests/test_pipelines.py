"""The real DVC stages, in a copy of the project, at a small size."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from tests.helpers import ROOT

from ide2net.report.studies import STUDIES

pytestmark = pytest.mark.slow

_SMALL = "N=16 K=2 simulation.max_channels=64 progress=false tracking.enabled=false"


@pytest.fixture
def project(tmp_path):
    for name in ("conf", "src", "pipelines", "benchmarks"):
        shutil.copytree(ROOT / name, tmp_path / name)  # with Numba's cache, which saves compiling
    (tmp_path / ".dvc").mkdir()
    for name in (
        "dvc.yaml",
        "dvc.lock",
        ".dvcignore",
        ".gitignore",
        ".dvc/config",
        ".dvc/.gitignore",
    ):
        shutil.copy(ROOT / name, tmp_path / name)
    path = tmp_path / "conf/pipeline.yaml"
    settings = yaml.safe_load(path.read_text()) | {"evaluate_overrides": _SMALL}
    brief = "training.epochs=1 training.steps_per_epoch=2 training.validation_size=64"
    settings["train_overrides"] = f"{_SMALL} {brief}"
    for name, overrides in settings["paper"]["train"].items():
        settings["paper"]["train"][name] = overrides.replace("5,10,20,30,50", "10,20")
    path.write_text(yaml.safe_dump(settings))
    subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
    return tmp_path


def dvc(project, *arguments):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "DVC_SITE_CACHE_DIR": str(project / ".dvc/tmp/site")}
    done = subprocess.run(
        ["dvc", *arguments], cwd=project, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def stages_run(project):
    return re.findall(r"Running stage '(.+)'", dvc(project, "repro"))


def test_the_papers_pipeline_runs_once_and_then_only_what_changed(project):
    assert {stage.split("@")[0] for stage in stages_run(project)} == {"train", "evaluate", "plot"}
    report = project / "results/paper/report"
    html = (report / "report.html").read_text()
    assert html.count("data:image/png") == 5 and html.count("<td data-verdict") == 14
    assert not re.search(r'(src|href)="(?!data:)', html)
    assert stages_run(project) == []

    for name, old, new in (
        ("conf/plot.yaml", "dpi: 300", "dpi: 100"),
        ("src/ide2net/report/style.py", "#0072B2", "#0072B3"),
    ):
        (project / name).write_text((project / name).read_text().replace(old, new))
        assert stages_run(project) == ["plot"]

    ber = json.loads((report / "metrics.json").read_text())["ber"]
    assert "ide2net_T20" in ber and "ide2net_T20" in dvc(project, "metrics", "show")
    dvc(project, "plots", "show")
    assert "NNO-C2PO" in (project / "dvc_plots/index.html").read_text()


def test_every_study_has_a_pipeline_that_dvc_accepts(project):
    stages = dvc(project, "stage", "list", "--all", "--name-only")
    assert set(re.findall(r"pipelines/(\w+)/dvc.yaml:plot", stages)) == set(STUDIES) - {"paper"}
