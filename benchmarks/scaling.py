"""Time and peak memory as each size grows tenfold. Every case gets a process of its own."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import ide2net
from benchmarks.timing import best_times, threads

_BASE = {"N": 128, "K": 8, "T": 20, "channels": 4096}


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    import resource  # which Windows lacks, where the tests import this file

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 1024
    )


def _evaluate(N: int, K: int, T: int, channels: int) -> tuple[float, float]:
    network = {"p": ide2net.precoder("ide2net", T=T)}
    options = {"N": N, "K": K, "max_channels": channels, "stop_early": False, "progress": False}
    with threads(1):
        seconds = best_times({0: lambda: ide2net.simulate(network, **options)}, rounds=5)[0]
    return seconds, peak_megabytes()


def _large_system() -> float:
    size = {"N": 1024, "K": 64, "progress": False}
    network = ide2net.train("ide2net", epochs=1, steps_per_epoch=10, validation_size=256, **size)
    ide2net.simulate({"p": network}, list(range(0, 20, 2)), max_channels=1024, **size)
    return peak_megabytes()


def scaling() -> pd.DataFrame:
    cases = {", ".join(f"{key}={value}" for key, value in _BASE.items()): _BASE}
    cases |= {f"{key} × 10": _BASE | {key: 10 * value} for key, value in _BASE.items()}
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        found = {name: pool.submit(_evaluate, **sizes).result() for name, sizes in cases.items()}
        large = pool.submit(_large_system).result()
    base = next(iter(found.values()))[0]
    rows = [
        (name, f"{seconds / base:.1f}", f"{peak:.0f}") for name, (seconds, peak) in found.items()
    ]
    rows.append(("N=1024, K=64: training and evaluation, two threads", "", f"{large:.0f}"))
    return pd.DataFrame(rows, columns=["Evaluating IDE2-Net", "Relative time", "Peak memory, MB"])
