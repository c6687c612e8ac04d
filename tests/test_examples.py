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
