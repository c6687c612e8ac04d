"""Timing on a machine whose speed drifts."""

import platform
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from threadpoolctl import threadpool_limits

import ide2net
from ide2net.kernels.simd.lanes import LANES
from ide2net.simulation.draws import Block
from ide2net.simulation.system import System

Key = TypeVar("Key")

NOISE_VAR = 10**-1.4


def best_times(calls: Mapping[Key, Callable[[], object]], rounds: int = 9) -> dict[Key, float]:
    """Each call's least time in seconds. They take turns, so a slow spell hits all of them."""
    best = dict.fromkeys(calls, float("inf"))
    for warm in [False] + [True] * rounds:
        for key, call in calls.items():
            began = time.perf_counter()
            call()
            if warm:
                best[key] = min(best[key], time.perf_counter() - began)
    return best


@contextmanager
def threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    ide2net.set_threads(count)
    torch.set_num_threads(count)
    try:
        with threadpool_limits(count, "blas"):
            yield
    finally:
        ide2net.set_threads(None)
        torch.set_num_threads(before)


def problems(
    channels: int, vectors: int = 1, system: System | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """s [C, V, K], H [C, K, N] and noise_var [C, V] at 14 dB."""
    block = Block(system or System(), 0, "test", 0, channels, vectors)
    return block.s, block.H, np.full((channels, vectors), NOISE_VAR, np.float32)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if "model name" in line), None)
    return f"{name or platform.processor()}, {LANES} lanes, torch {torch.__version__}"
