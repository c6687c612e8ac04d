"""The wheel works outside the checkout."""

import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


@pytest.mark.slow
def test_an_installed_wheel_runs_in_an_empty_folder(spawn, tmp_path, record):
    site, dist = tmp_path / "site", tmp_path / "dist"
    build = ["build", "--wheel", "--no-isolation", "--outdir", dist, CHECKOUT]
    spawn([sys.executable, "-m", *build]).succeeds()
    [wheel] = dist.iterdir()
    install = ["install", "--no-deps", "--no-index", "--disable-pip-version-check"]
    spawn([sys.executable, "-m", "pip", *install, "--target", site, wheel]).succeeds()
    for name in ("py.typed", "report/page.html"):
        assert (site / "ide2net" / name).is_file()
    for source, copy in (("conf", "ide2net/conf"), ("src/ide2net/weights", "ide2net/weights")):
        for file in (CHECKOUT / source).rglob("*.*"):
            assert (site / copy / file.relative_to(CHECKOUT / source)).exists()

    env = {"PYTHONPATH": str(site)}
    where = [sys.executable, "-c", "import ide2net.cli.app as a; print(a.__file__, a.CONF)"]
    assert spawn(where, env=env).succeeds().count(str(site)) == 2

    def ide2net(line):
        return spawn([site / "bin" / "ide2net", *line.split()], env=env).succeeds()

    short = "training.epochs=1 training.steps_per_epoch=4 simulation.max_channels=256"
    ide2net(f"train model=ide2net +T=5 N=16 K=2 {short} out=run")
    ide2net("evaluate weights=run/weights.json simulation.max_channels=256 out=eval")
    ide2net("plot results=eval out=figures")
    assert Path("figures/ber_vs_snr_db.png").exists() and Path("mlflow.db").exists()
    assert record("run")["git"] == {"commit": None, "dirty": None}
