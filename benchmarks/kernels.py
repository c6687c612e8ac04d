"""Kernels against their torch forms, against GEMM, on two threads, and inside whole jobs."""

import time
from functools import partial

import numpy as np
import pandas as pd
import torch

import ide2net
from benchmarks.gemm import products
from benchmarks.timing import NOISE_VAR, best_times, problems, threads
from ide2net.kernels.simd import groups
from ide2net.kernels.simd.threads import parallel_map
from ide2net.link.state import ChannelState
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.running import solve

N, K, T, VECTORS = 128, 16, 20, 4096
ITERATIVE = ("ide2net", "ide2net_plus", "c2po", "squid", "c1po", "ide")
_EAGER_BATCHES = (16, 64, 256)


def kernel_call(precoder: Precoder, s: np.ndarray, H: np.ndarray, noise_var: np.ndarray) -> None:
    """With a fresh state, so that β_ZF and all else that depends on H is inside the time."""
    solve(precoder, s, ChannelState(H), noise_var)


@torch.no_grad()
def _eager_call(precoder: Precoder, s: np.ndarray, H: np.ndarray, noise_var: np.ndarray) -> None:
    precoder.definition(*map(torch.from_numpy, (s, H, noise_var[..., None])))


def against_eager_and_gemm() -> tuple[pd.DataFrame, dict[str, float]]:
    """The table, and the GEMM rate of each source in FLOP/s."""
    gemms = products()
    calls = dict(gemms)
    alone, together = problems(VECTORS), problems(VECTORS // 16, 16)
    for name in ITERATIVE:
        precoder = ide2net.precoder(name, T=T)
        calls[name, "alone", VECTORS] = partial(kernel_call, precoder, *alone)
        calls[name, "together", VECTORS] = partial(kernel_call, precoder, *together)
        for batch in _EAGER_BATCHES:
            calls[name, "eager", batch] = partial(_eager_call, precoder, *problems(batch))
    with threads(1):
        times = best_times(calls)
    rates: dict[str, float] = {}
    for source, operations in gemms:
        rates[source] = max(rates.get(source, 0), operations / times[source, operations])
    ideal = 16 * N * K * T / max(rates.values())
    rows = []
    for name in ITERATIVE:
        one, many = (times[name, how, VECTORS] / VECTORS for how in ("alone", "together"))
        eager = min(times[name, "eager", batch] / batch for batch in _EAGER_BATCHES)
        rows.append(
            {
                "Precoder, T=20": name,
                "Kernel, µs": f"{1e6 * one:.1f}",
                "Torch, µs": f"{1e6 * eager:.0f}",
                "Torch over kernel": f"{eager / one:.1f}",
                "Share of GEMM rate": f"{ideal / one:.0%}",
                "With 16 vectors a channel": f"{ideal / many:.0%}",
            }
        )
    return pd.DataFrame(rows), rates


def overheads() -> pd.DataFrame:
    """Medians of ratios between neighbouring runs: on shared hardware, cores change speed."""
    network, (s, H, noise_var) = ide2net.precoder("ide2net", T=T), problems(VECTORS)
    sampling = {"max_channels": 4 * VECTORS, "stop_early": False, "progress": False}
    square = np.ones((512, 512), np.float32)
    calls = {
        "kernel": partial(kernel_call, network, s, H, noise_var),
        "public": partial(network, s[:, 0], H, NOISE_VAR),
        "evaluation": partial(ide2net.simulate, {"p": network}, range(0, 20, 2), **sampling),
        "gemm": partial(parallel_map, lambda _: square @ square, range(16)),
    }

    def seconds(name: str, count: int) -> float:
        with threads(1):
            ide2net.set_threads(count)
            began = time.perf_counter()
            calls[name]()
            return time.perf_counter() - began

    runs = [{(name, n): seconds(name, n) for name in calls for n in (1, 2)} for _ in range(31)]

    def ratio(above: tuple[str, int], below: tuple[str, int]) -> float:
        return float(np.median([run[above] / run[below] for run in runs]))

    fitting, inside = _training_times()
    ratios = {
        "Kernel: one thread over two": ratio(("kernel", 1), ("kernel", 2)),
        "Evaluation: one thread over two": ratio(("evaluation", 1), ("evaluation", 2)),
        "GEMM: one thread over two, the machine's own limit": ratio(("gemm", 1), ("gemm", 2)),
        "Evaluation at 10 SNRs over the kernel alone": ratio(("evaluation", 1), ("kernel", 1)) / 4,
        "Public call on 4,096 vectors over its kernel": ratio(("public", 1), ("kernel", 1)),
        "Training over the kernel time inside it": fitting / inside,
        "Default training on two threads, seconds": fitting,
    }
    return pd.DataFrame(
        {"IDE2-Net, T=20": list(ratios), "Value": [f"{v:.2f}" for v in ratios.values()]}
    )


def _training_times() -> tuple[float, float]:
    run, inside = groups.run, []

    def timed(*arguments: object, **options: object) -> object:
        began = time.perf_counter()
        result = run(*arguments, **options)
        inside.append(time.perf_counter() - began)
        return result

    with threads(2):
        ide2net.train("ide2net", epochs=1, steps_per_epoch=2, progress=False)  # imports Lightning
        groups.run, began = timed, time.perf_counter()
        try:
            ide2net.train(ide2net.precoder("ide2net", T=T), progress=False)
        finally:
            groups.run = run
    return time.perf_counter() - began, sum(inside)
