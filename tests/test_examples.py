import json
import os
import re
import subprocess
import sys

import pytest
import torch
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


@pytest.mark.sionna
def test_the_sionna_notebook_decodes_with_both_precoders(monkeypatch, capsys):
    import matplotlib.pyplot as plt

    monkeypatch.setattr(plt, "show", plt.close)
    notebook = json.loads((ROOT / "examples/sionna_link.ipynb").read_text(encoding="utf-8"))
    parameters, *cells = (cell for cell in notebook["cells"] if cell["cell_type"] == "code")
    names = {}
    exec("".join(parameters["source"]), names)
    names |= {"SNRS_DB": [-6, 6], "BATCHES": 1, "BATCH_SIZE": 2}
    with torch.random.fork_rng([]):  # Sionna reseeds torch
        for cell in cells:  # in this process, as a kernel would import everything again
            exec("".join(cell["source"]), names)

    level = (4 * 52 / 64 / (2 * 32)) ** 0.5  # of 1-bit DACs at the power K·S/F
    assert f"Levels: [-{level:.3f}  {level:.3f}]" in capsys.readouterr().out
    rows = names["rows"].set_index(["snr_db", "csi", "precoder"]).sort_index()
    assert rows.bler[-6].tolist() == [1] * 4
    assert rows.bler[6].tolist() == [0] * 4
    ber = rows.ber[6].unstack()
    assert (ber.loc["known"] < ber.loc["estimated"]).all()
    assert (ber["RZF, ideal DACs"] < ber["IDE2-Net+, 1 bit"]).all()
