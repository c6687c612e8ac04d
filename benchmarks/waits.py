"""What users wait for: single calls, the baselines, starting a job, and the whole paper."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import ide2net
from benchmarks.timing import NOISE_VAR, best_times, problems, threads
from ide2net.precoders.core.base import Precoder

_ROOT = Path(__file__).parents[1]
_BATCH, _LOOP, _SDR_BATCH = 2048, 100, 128
_SMALLEST = "-m src.evaluate model=ide2net snr_db=14 simulation.max_channels=64"
_BRIEF_TRAINING = "-m src.train model=ide2net training.epochs=1 simulation.max_channels=64"


def _one_by_one(precoder: Precoder, s: np.ndarray, H: np.ndarray) -> None:
    for vector, channel in zip(s, H, strict=True):
        precoder(vector, channel, NOISE_VAR)


def calls() -> pd.DataFrame:
    """The unit is a vector of IDE2-Net with T=20, in a batch."""
    s, H, _ = problems(_BATCH)
    s, network = s[:, 0], ide2net.pretrained("ide2net", T=20)
    timed = {("IDE2-Net in a batch", _BATCH): partial(network, s, H, NOISE_VAR)}
    for kind in ("complex64", "complex128"):
        inputs = s[:_LOOP].astype(kind), H[:_LOOP].astype(kind)
        timed[f"IDE2-Net, one {kind} vector a call", _LOOP] = partial(_one_by_one, network, *inputs)
    for name in ("mrt", "zf", "wf"):
        timed[f"{name.upper()}, quantised", _BATCH] = partial(
            ide2net.precoder(name), s, H, NOISE_VAR
        )
    few = s[:_SDR_BATCH], H[:_SDR_BATCH]
    timed["SDRr", _SDR_BATCH] = partial(ide2net.precoder("sdrr"), *few, NOISE_VAR)
    with threads(1):
        seconds = {name: total / count for (name, count), total in best_times(timed).items()}
    unit = seconds.pop("IDE2-Net in a batch")
    rows = [(name, f"{each / unit:.2f}") for name, each in seconds.items()]
    return pd.DataFrame(rows, columns=["One vector", "Units"])


def _copy_of_project(folder: Path) -> None:
    """As after an installation: no results, and no compiled kernels."""
    ignored = shutil.ignore_patterns("__pycache__", "cache", "tmp", "config.local")
    for name in ("conf", "src", "pipelines", ".dvc"):
        shutil.copytree(_ROOT / name, folder / name, ignore=ignored)
    for name in ("dvc.yaml", "dvc.lock", ".dvcignore", ".gitignore"):
        shutil.copy(_ROOT / name, folder)
    subprocess.run(["git", "init", "-q"], cwd=folder, check=True)


def _seconds(folder: Path, *arguments: str) -> float:
    elsewhere = ("NUMBA_CACHE_DIR", "MLFLOW_TRACKING_URI", "PYTHONDONTWRITEBYTECODE")
    environment = {key: value for key, value in os.environ.items() if key not in elsewhere}
    began = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def jobs() -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as short, tempfile.TemporaryDirectory() as long:
        for folder in (short, long):
            _copy_of_project(Path(folder))
        python = partial(_seconds, Path(short))
        first, later = python(*_BRIEF_TRAINING.split()), python(*_BRIEF_TRAINING.split())
        pairs = [(python("-c", "import torch"), python(*_SMALLEST.split())) for _ in range(7)]
        paper = _seconds(Path(long), "pipelines/reproduce.py")
    importing, smallest = np.median(pairs, axis=0)
    seconds = {
        "import torch": importing,
        "The smallest evaluate, tracked": smallest,
        "What the first train takes more than later ones": first - later,
        "make reproduce": paper,
    }
    rows = [(name, f"{each:.1f}", f"{each / importing:.1f}") for name, each in seconds.items()]
    return pd.DataFrame(rows, columns=["Job", "Seconds", "Over import torch"])
