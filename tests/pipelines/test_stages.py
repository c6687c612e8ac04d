"""The real DVC stages, in a copy of the project, at a small size."""

import contextlib
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import filelock
import mlflow
import pytest
import yaml
from tests.helpers import ROOT

from ide2net.report.studies import STUDIES

pytestmark = pytest.mark.slow

_SMALL = "N=16 K=2 simulation.max_channels=64 progress=false"
_BRIEF = "training.epochs=1 training.steps_per_epoch=2 training.validation_size=64"


@pytest.fixture
def clone(tmp_path):
    """What a fresh clone has, with the locks and without results."""
    for name in ("conf", "src", "pipelines", "benchmarks", "tests/data/golden"):
        shutil.copytree(ROOT / name, tmp_path / name)  # with Numba's cache, which saves compiling
    (tmp_path / ".dvc").mkdir()
    for name in (
        "dvc.yaml",
        "dvc.lock",
        "requirements.txt",
        "README.md",
        ".dvcignore",
        ".gitignore",
        ".dvc/config",
        ".dvc/.gitignore",
    ):
        shutil.copy(ROOT / name, tmp_path / name)
    subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
    return tmp_path


@pytest.fixture
def project(clone):
    """The same at a small size."""
    path = clone / "conf/pipeline.yaml"
    settings = yaml.safe_load(path.read_text()) | {"evaluate_overrides": _SMALL}
    settings["train_overrides"] = f"{_SMALL} {_BRIEF}"
    for name, overrides in settings["paper"]["train"].items():
        settings["paper"]["train"][name] = overrides.replace("5,10,20,30,50", "10,20")
    path.write_text(yaml.safe_dump(settings, sort_keys=False))
    return clone


@pytest.fixture
def untracked(project):
    """Leave MLflow out of the project's runs, which saves the time to set it up."""
    path = project / "conf/pipeline.yaml"
    path.write_text(path.read_text().replace("progress=false", "tracking.enabled=false"))


def environment_in(project):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return os.environ | {
        "PATH": path,
        "DVC_SITE_CACHE_DIR": str(project / ".dvc/tmp/site"),
        "MLFLOW_TRACKING_URI": f"sqlite:///{project / 'mlflow.db'}",
    }


def run_in(project, *command):
    environment = environment_in(project)
    return subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def dvc(project, *arguments):
    done = run_in(project, "dvc", *arguments)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def reproduce(project, *study):
    return run_in(project, sys.executable, "pipelines/reproduce.py", *study)


def stages_run(project):
    return re.findall(r"Running stage '(.+)'", dvc(project, "repro"))


def runs_in(project):
    client = mlflow.MlflowClient(f"sqlite:///{project / 'mlflow.db'}")
    runs = client.search_runs([client.get_experiment_by_name("ide2net").experiment_id])
    return client, {run.info.run_name: run for run in runs}


def test_the_papers_pipeline_runs_once_and_then_only_what_changed(project):
    edit(
        project / "conf/experiment/study/paper_layers.yaml", "precoders:\n", "precoders:\n  - zf\n"
    )
    done = reproduce(project)
    assert done.returncode == 0, done.stderr[-3000:]
    assert "No verdict" in done.stdout and "left" in done.stdout  # it ran on another system
    stages = dvc(project, "stage", "list", "--name-only").split()
    assert sorted(re.findall(r"(\S+) took", done.stdout)) == sorted(stages)
    report = project / "results/paper/report"
    html = (report / "report.html").read_text()
    assert "data:image/png" in html and "<td data-verdict" in html
    assert "<strong>No verdict: the published numbers are not for the overrides" in html
    assert not re.search(r'src="(?!data:)', html)
    linked = set(re.findall(r'href="(?!data:)(.*?)"', html))
    assert {"claims.csv", "ber_vs_snr_db.pdf"} <= linked <= {path.name for path in report.iterdir()}
    assert "No layers" in (report / "by_layers.md").read_text(encoding="utf-8")
    assert stages_run(project) == []

    client, runs = runs_in(project)
    parents = {name: run.data.tags.get("mlflow.parentRunId") for name, run in runs.items()}
    assert [name for name, parent in parents.items() if parent is None] == ["paper"]
    assert parents["snr_sdr (paper evaluate)"] == runs["paper"].info.run_id
    assert parents["T20 ide2net (paper train)"] == runs["ide2net (paper train)"].info.run_id
    names = {name for run in runs.values() for name in run.data.metrics}
    assert len({name for name in names if "/layer_" not in name}) < 40
    artifacts = {file.path for file in client.list_artifacts(runs["paper"].info.run_id)}
    assert {"report.html", "verdict.txt"} <= artifacts and runs["paper"].info.status == "FINISHED"

    edit(project / "src/ide2net/report/style.py", "#0072B2", "#0072B3")
    assert stages_run(project) == ["plot", "verdict"]

    ber = json.loads((report / "metrics.json").read_text())["ber"]
    assert "ide2net_T20" in ber and "ide2net_T20" in dvc(project, "metrics", "show")
    dvc(project, "plots", "show")
    assert "NNO-C2PO" in (project / "dvc_plots/index.html").read_text()


def test_the_quick_study_passes_its_verdict(clone):
    done = reproduce(clone, "quick")
    assert done.returncode == 0, done.stderr[-3000:]
    assert re.search("Verdict: (reproduced|consistent)", done.stdout)


@pytest.mark.usefixtures("untracked")
def test_a_release_is_reproduced_restored_and_told_from_another_training(project):
    released = run_in(project, sys.executable, "pipelines/release.py", "quick")
    assert released.returncode == 0, released.stderr[-3000:]
    assert "Verdict: reproduced" in (project / "results/quick/verdict.txt").read_text()
    lock = (project / "pipelines/quick/dvc.lock").read_text()

    shutil.rmtree(project / "results")
    again = reproduce(project, "quick").stdout
    assert "train@ide2net took" in again and "Verdict: reproduced" in again
    assert (project / "pipelines/quick/dvc.lock").read_text() == lock

    shutil.rmtree(project / "results")
    dvc(project, "checkout", "--recursive", "pipelines/quick")  # as `dvc pull` ends
    restored = reproduce(project, "quick").stdout
    assert "train@ide2net took" not in restored and "Verdict: reproduced" in restored
    html = (project / re.search(r"The report is (\S+)", restored)[1]).read_text()
    assert "Restored from DVC's cache" in html and "torch 2." in html and "train/ide2net" in html
    assert "<strong>Verdict: reproduced" in html
    assert (project / "results/quick/train/ide2net/parameters.mat").exists()
    verified = run_in(project, sys.executable, "-m", "src.verify", "run=results/quick/evaluate")
    assert verified.returncode == 0 and "identical" in verified.stdout

    edit(
        project / "conf/pipeline.yaml",
        "ide2net: model=ide2net\n    nno",
        "ide2net: model=ide2net model.alpha=0.951\n    nno",
    )
    other_path = reproduce(project, "quick")
    assert "Verdict: consistent, but not the same. 1 of 2" in other_path.stdout, other_path.stderr

    edit(project / "src/ide2net/simulation/system.py", "(-snr_db / 10)", "((1 - snr_db) / 10)")
    published = (project / "pipelines/quick/published/points.csv").read_text()
    refused = run_in(project, sys.executable, "pipelines/release.py", "quick")
    assert refused.returncode == 1 and "no golden value has" in refused.stderr
    assert "DISAGREES evaluate, zf at" in refused.stdout and "NOT REPRODUCED" in refused.stdout
    assert (project / "pipelines/quick/published/points.csv").read_text() == published
    failed = reproduce(project, "quick")
    assert failed.returncode == 1 and "NOT REPRODUCED" in failed.stderr


@pytest.mark.usefixtures("untracked")
def test_the_manuals_experiment_is_saved_in_a_fresh_clone(project):
    for command in ("config user.name Test", "config user.email test@example.org", "add ."):
        subprocess.run(["git", *command.split()], cwd=project, check=True)
    subprocess.run(["git", "commit", "-qm", "A clone"], cwd=project, check=True)
    manual = (ROOT / "docs/reproduce.md").read_text(encoding="utf-8")
    _, *arguments = shlex.split(re.search(r"(?m)^dvc exp run.*", manual)[0])
    small = [re.sub(r"training.epochs=\d+", f"{_SMALL} {_BRIEF}", word) for word in arguments]
    assert small != arguments
    dvc(project, *small, "--name", "tried")
    assert "tried" in dvc(project, "exp", "list")


@contextlib.contextmanager
def while_training(project, epochs):
    """Start the quick study, and yield its runner once a training has begun."""
    edit(project / "conf/pipeline.yaml", "training.epochs=1", f"training.epochs={epochs}")
    command = [sys.executable, "pipelines/reproduce.py", "quick"]
    options = {"cwd": project, "env": environment_in(project), "text": True}
    with subprocess.Popen(command, stderr=subprocess.PIPE, **options) as process:
        try:
            while not list(project.glob("results/quick/train/*/checkpoint.pt")):
                assert process.poll() is None
                time.sleep(0.02)
            yield process
        finally:
            process.terminate()


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGKILL"])
def test_no_stage_outlives_the_runner(project, name):
    psutil = pytest.importorskip("psutil")
    number = getattr(signal, name)
    with while_training(project, 100_000) as process:
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
        assert process.wait(60) == (-number if name == "SIGKILL" else 128 + number)
    _, alive = psutil.wait_procs(children, timeout=15)
    alive = [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]
    for child in alive:
        child.kill()
    assert alive == []
    statuses = {run.info.status for name, run in runs_in(project)[1].items() if name != "quick"}
    assert statuses and "RUNNING" not in statuses


def test_a_folder_that_another_process_writes_is_not_deleted(project):
    folder = project / "results/quick/train/ide2net"
    folder.mkdir(parents=True)
    (folder / "checkpoint.pt").touch()
    edit(
        project / "pipelines/tools/stage_process.py", "SECONDS_TO_STOP = 20", "SECONDS_TO_STOP = 1"
    )
    with filelock.FileLock(folder / ".lock"):
        done = reproduce(project, "quick")
    assert done.returncode == 1 and "Another process is still writing" in done.stderr
    assert (folder / "checkpoint.pt").exists()


@pytest.mark.usefixtures("untracked")
def test_the_lock_and_the_run_cache_get_the_command_that_ran(project):
    with while_training(project, 40) as process:
        edit(project / "conf/pipeline.yaml", "training.epochs=40", "training.epochs=41")
        assert process.wait(300) == 1
        assert "conf/pipeline.yaml changed during the run" in process.stderr.read()
    run_cache = [path for path in project.glob(".dvc/cache/runs/**/*") if path.is_file()]
    for paths in (run_cache, [project / "pipelines/quick/dvc.lock"]):
        text = "".join(path.read_text() for path in paths)
        assert "training.epochs=40" in text and "training.epochs=41" not in text


@pytest.mark.usefixtures("untracked")
def test_results_are_not_recorded_for_code_that_changed_while_they_ran(project):
    lock = (project / "pipelines/quick/dvc.lock").read_text()
    with while_training(project, 40) as process:
        edit(project / "src/ide2net/precoders/ide2.py", "= 0.95", "= 0.9")
        assert process.wait(300) == 1
        assert "src/ide2net/precoders changed during the run" in process.stderr.read()
    assert (project / "pipelines/quick/dvc.lock").read_text() == lock


def test_a_failed_stage_ends_the_pipeline_with_its_reason(project):
    path = project / "conf/pipeline.yaml"
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"train_overrides": "N=0"}))
    done = reproduce(project)
    assert done.returncode == 1 and re.search(r"error: .*N", done.stderr)
    assert "Traceback" not in done.stderr and "evaluate" not in done.stdout


def test_every_study_has_a_pipeline_that_dvc_accepts(project):
    stages = dvc(project, "stage", "list", "--all", "--name-only")
    assert set(re.findall(r"pipelines/(\w+)/dvc.yaml:plot", stages)) == set(STUDIES) - {"paper"}


def test_each_kind_of_input_makes_a_study_stale_and_litter_does_not(project):
    stage = "pipelines/systems/dvc.yaml:train@kronecker"
    (project / "results/systems/train/kronecker").mkdir(parents=True)
    dvc(project, "commit", "--force", stage)
    for folder in ("conf/channel", "src/ide2net/precoders", "results/systems/train/kronecker"):
        (project / folder / ".DS_Store").write_text("litter")
    assert json.loads(dvc(project, "status", "--json", stage)) == {}

    experiment = "conf/experiment/study/systems_train.yaml"
    edit(project / experiment, "T: 20", "T: 21")
    edit(project / "conf/channel/kronecker.yaml", ": 0.6", ": 0.7")
    (changes,) = json.loads(dvc(project, "status", "--json", stage))[stage]
    assert set(changes["changed deps"]) == {experiment, "conf/channel"}


def test_stages_mean_the_same_to_every_shell(project):
    script = "import dvc.repo; print(*(s.cmd for s in dvc.repo.Repo().index.stages), sep='\\n')"
    environment = os.environ | {"DVC_SITE_CACHE_DIR": str(project / ".dvc/tmp/site")}
    listed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=project, env=environment, text=True
    )
    commands = [command.removesuffix(" || exit 0") for command in listed.splitlines()]
    assert len(commands) > 70
    for command in commands:  # cmd knows no single quotes, and expands % even in double ones
        assert not re.search(r"""[][*?(){}'$&|<>^~!#;]""", re.sub(r'"[^"]*"', "", command))
        assert "%" not in command
    wanted = [word for command in commands for word in shlex.split(command)[1:]]
    echo = "python() { printf '%s\\n' \"$@\"; }\n"
    for shell in filter(shutil.which, ("sh", "bash", "zsh")):
        said = subprocess.check_output([shell, "-c", echo + listed], cwd=project, text=True)
        assert said.splitlines() == wanted
