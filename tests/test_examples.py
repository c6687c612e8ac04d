import os
import re
import subprocess
import sys

import pytest
from tests.helpers import ROOT

pytestmark = pytest.mark.slow


def run(*arguments, cwd):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT / "src"), str(ROOT)])}
    return subprocess.check_output(
        [sys.executable, *map(str, arguments)], cwd=cwd, env=environment, text=True
    )


@pytest.mark.parametrize(
    ("script", "better", "worse"),
    [
        ("own_precoder", ["mine", "ide2net"], "zf"),
        ("own_network", ["es", "ste"], "untrained"),
        ("own_trainer", ["fitted"], "untrained"),
        ("own_channels", ["tuned"], "shipped"),
    ],
)
def test_script(script, better, worse, tmp_path):
    output = run(ROOT / "examples" / f"{script}.py", cwd=tmp_path)
    ber = {
        name: float(value)
        for name, value in re.findall(r"(?m)^\d+ +(\w+) +(?:14\.0 +)?(0\.\d+)", output)
    }
    assert all(ber[name] < ber[worse] for name in better)


@pytest.mark.parametrize(
    "command",
    [
        "src.evaluate model=one_correction snr_db=14",
        "src.train model=momentum_net training=ste T=3 training.epochs=1",
    ],
)
def test_config(command, tmp_path):
    small = ["N=16", "K=2", "simulation.max_channels=64", "tracking.enabled=false", "out=run"]
    run("-m", *command.split(), "--config-dir", ROOT / "examples/conf", *small, cwd=tmp_path)
    assert (tmp_path / "run/ber.csv").exists()


def test_the_notebook_runs_in_a_jupyter_kernel(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.setenv("PYTHONPATH", str(ROOT / "src"))
    for variable in ("JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))
    notebook = nbformat.read(ROOT / "examples/first_look.ipynb", 4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
    assert (tmp_path / "outputs/squid/ber_vs_snr_db.png").exists()
