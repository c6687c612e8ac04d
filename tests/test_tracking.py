"""What MLflow holds after a run."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ide2net
from ide2net import tracking  # before MLflow, which reads its switches on import
from ide2net.report.tables import short
from ide2net.tracking.addresses import addresses
from ide2net.tracking.curves import log_curves
from ide2net.tracking.metrics import against_snr

pytestmark = pytest.mark.slow
TRAIN = (
    "N=16 K=2 T=3 training.epochs=3 training.steps_per_epoch=4 training.validation_size=256 "
    "simulation.max_channels=256 test_snr_db=[-2,8] out=run"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracked")
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1]), "MLFLOW_TRACKING_URI": ""}
    command = [sys.executable, "-m", "src.train", *TRAIN.split()]
    subprocess.run(command, cwd=folder, env=env, check=True)
    return folder


@pytest.fixture
def settings(folder, monkeypatch, request):
    monkeypatch.chdir(folder)
    uri = f"sqlite:///{folder / 'mlflow.db'}"
    return tracking.Tracking(uri=uri, experiment=request.node.name)


@pytest.fixture
def client(settings):
    import mlflow

    return mlflow.MlflowClient(settings.uri)


@pytest.fixture
def run(client):
    [run] = client.search_runs([client.get_experiment_by_name("ide2net").experiment_id])
    return run


def history(client, run_id, name):
    return {point.step: point.value for point in client.get_metric_history(run_id, name)}


def test_config_and_provenance(run):
    record = json.loads(Path("run/run.json").read_text())
    assert (run.info.run_id, run.info.status) == (record["mlflow_run"], "FINISHED")
    assert run.data.params.items() >= {("T", "3"), ("training.pairs", "16"), ("seed", "0")}
    assert run.data.tags["versions.numpy"] == np.__version__
    assert run.data.tags.get("mlflow.source.git.commit") == record["git"]["commit"]


def test_metrics(client, run):
    def logged(name):
        return history(client, run.info.run_id, name)

    assert sorted(logged("loss")) == [4, 8, 12]
    assert sorted(logged("val_ber")) == [0, 4, 8, 12]
    for name, values in json.loads(Path("run/weights.json").read_text())["parameters"].items():
        assert logged(f"{name}_by_layer") == pytest.approx(dict(enumerate(values, 1)))
        assert len(set(logged(f"{name}/layer_02").values())) == 4
    rows = ide2net.read_results("run")
    assert logged("ber_vs_snr") == pytest.approx(dict(zip([-2, 8, 14], rows.ber, strict=True)))


def test_the_overview_shows_the_weights_that_were_kept(client, run):
    for name, values in json.loads(Path("run/weights.json").read_text())["parameters"].items():
        assert run.data.metrics[f"{name}/layer_02"] == pytest.approx(values[1])
        assert sorted(history(client, run.info.run_id, f"{name}/layer_02")) == [0, 4, 8, 12, 13]


def test_a_studys_curves_are_runs_with_the_plain_names(client, settings, run):
    curve = ide2net.read_results("run")
    rows = pd.concat([curve, curve.assign(precoder="zf", layers=pd.NA, epsilon=0.1, ber=0.25)])
    job = tracking.connect(replace(settings, study="paper")).start_run("snr", None, None)
    for _ in range(2):  # as when the job is resumed
        log_curves(job, rows.astype({"layers": "Int64"}), 14)
    job.end("FINISHED")

    stored = client.get_run(job.id)
    assert (stored.info.status, stored.data.metrics) == ("FINISHED", {})
    experiment = client.get_experiment_by_name(stored.data.tags["curves_are_in_experiment"])
    network, zf = client.search_runs([experiment.experiment_id], order_by=["metrics.ber"])
    assert (network.info.run_name, zf.info.run_name) == ("ide2net T=3 ε=0, snr", "zf ε=0.1, snr")
    assert network.data.params.items() >= {("precoder", "ide2net"), ("layers", "3"), ("N", "16")}
    assert network.data.metrics.items() <= run.data.metrics.items()  # as a run of one curve has
    assert zf.data.metrics["ber"] == 0.25 and zf.data.tags["job_run_id"] == job.id
    assert history(client, zf.info.run_id, "ber_vs_snr") == {-2: 0.25, 8: 0.25, 14: 0.25}


def test_the_address_of_the_runs(run, folder, tmp_path):
    page = f"experiments/{run.info.experiment_id}/runs?workflowType=machine_learning"
    assert (
        addresses(folder / "mlflow.db")[0] == f"The runs of ide2net: http://127.0.0.1:5000/#/{page}"
    )
    [advice] = addresses(tmp_path / "mlflow.db")
    assert advice.startswith("No runs") and not list(tmp_path.iterdir())


def test_a_run_says_what_it_is(client, run):
    row = ide2net.read_results("run").query("snr_db == 14").iloc[0]
    assert run.info.run_name == "ide2net T=3 N=16 K=2 (train)"
    plain = {name: row[name] for name in ("ber", "ber_low", "ber_high", "snr_db")}
    assert run.data.metrics.items() >= plain.items() and run.data.params["layers"] == "3"
    assert run.data.tags["mlflow.note.content"].startswith(f"ide2net T=3: BER {short(row.ber)} ±")
    first = ["1_error_rates/log10_ber_vs_snr", "2_by_layer/alpha", "2_by_layer/gamma"]
    assert sorted(run.data.metrics)[:3] == first


def test_artifacts(client, run):
    names = {artifact.path for artifact in client.list_artifacts(run.info.run_id)}
    assert names >= {"weights.json", "ber.csv", "ber_vs_snr_db.png", "learned.png", "run.json"}


def test_the_logged_model_precodes(run, settings, monkeypatch):
    import mlflow.pyfunc

    monkeypatch.setenv("MLFLOW_TRACKING_URI", settings.uri)
    model = mlflow.pyfunc.load_model(f"runs:/{run.info.run_id}/model")
    rng = np.random.default_rng(0)
    s, H = rng.standard_normal((7, 2, 2)), rng.standard_normal((7, 2, 16, 2))
    x, beta = ide2net.load("run/weights.json")(s @ [1, 1j], H @ [1, 1j], 0.1)
    found = model.predict({"s": s @ [1, 1j], "H": H @ [1, 1j], "noise_var": 0.1})
    np.testing.assert_array_equal(found["x"], x)
    np.testing.assert_array_equal(found["beta"], beta)
    paired = model.predict({"s": s, "H": H, "noise_var": 0.1})
    np.testing.assert_array_equal(paired["x"] @ [1, 1j], x)


def test_awkward_labels_and_fractional_snrs(client, settings):
    run = tracking.connect(settings).start_run("curves", None, None)
    rows = {"precoder": ["ide2+ber (β/2)", "zf"], "layers": pd.array([5, None], "Int64")}
    table = pd.DataFrame(rows | {"epsilon": 0.1, "snr_db": 2.5, "ber": 0.01})
    run.metrics(against_snr(table))
    run.end("FINISHED")
    stored = client.get_run(run.id)
    assert stored.info.status == "FINISHED" and len(stored.data.metrics) == 6
    assert history(client, run.id, "ber_vs_snr_centidb/zf_eps0.1") == {250: 0.01}


def test_a_run_with_gaps_is_not_called_finished(client, settings):
    run = tracking.connect(settings).start_run("gaps", None, None)
    run.artifacts([Path("missing.csv")])
    run.end("FINISHED")
    assert client.get_run(run.id).info.status == "FAILED"


def test_a_deleted_experiment_is_explained(client, settings):
    client.delete_experiment(client.create_experiment(settings.experiment))
    with pytest.raises(ide2net.InputError, match="restore it"):
        tracking.connect(settings)


def test_passwords_are_hidden():
    assert tracking.without_password("postgresql://me:p@ss@db/x") == "postgresql://me:***@db/x"


def test_a_run_outside_its_study_is_refused(tmp_path):
    settings = tracking.Tracking(study=str(tmp_path / "paper"))
    assert settings.name_in_study(tmp_path / "paper/train/mine/T5") == "T5 mine (paper train)"
    assert settings.name_in_study(tmp_path / "paper/evaluate") == "evaluate (paper)"
    with pytest.raises(ide2net.InputError, match="inside that folder"):
        settings.name_in_study(tmp_path / "elsewhere")
