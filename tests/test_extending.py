"""The files that docs/architecture.md shows, added to a copy of the project."""

import re
import shutil
import subprocess
import sys

import pytest
from tests.helpers import ROOT

import ide2net

COMMANDS = """
from src.train import main
small = "N=16 K=2 channel=phases snr_db=14 simulation.max_channels=256 tracking.enabled=false"
for line in (
    "evaluate model=phase_matched receiver=biased out=biased",
    "evaluate model=phase_matched receiver=biased receiver.factor=1 out=unbiased",
    "evaluate model=mrt out=mrt",
    "train T=2 receiver=biased training.epochs=1 training.steps_per_epoch=2 out=trained",
):
    main(f"{line} {small}".split())
"""


@pytest.mark.slow
def test_a_precoder_a_receiver_and_a_channel_are_one_file_and_one_yaml_each(tmp_path):
    for name in ("conf", "src"):
        shutil.copytree(ROOT / name, tmp_path / name)
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"(?s)```\w+\n# (\S+)\n(.*?)```", page))
    files["conf/model/phase_matched.yaml"] = "name: phase_matched\n"
    files["conf/channel/phases.yaml"] = "name: phases\n"
    assert len(files) == 6
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    subprocess.run([sys.executable, "-c", COMMANDS], cwd=tmp_path, check=True)

    biased, unbiased, mrt, trained = (
        ide2net.read_results(tmp_path / name).iloc[0]
        for name in ("biased", "unbiased", "mrt", "trained")
    )
    assert unbiased.ber == pytest.approx(mrt.ber, rel=1e-3)  # on a channel of phases alone
    assert biased.mse > unbiased.mse
    assert (trained.channel, trained.receiver) == ("phases", "biased(1.2)")
