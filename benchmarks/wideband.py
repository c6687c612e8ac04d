"""IDE2-Net+ for OFDM against a plain NumPy SQUID-OFDM, and how it grows with the grid."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import ide2net
from benchmarks.scaling import peak_megabytes
from benchmarks.timing import NOISE_VAR, best_times, threads
from ide2net.link.waveforms import Ofdm
from ide2net.simulation.draws import Block
from ide2net.simulation.system import System

LARGEST = Ofdm(4096, 3300)


def plain_squid(s: np.ndarray, H: np.ndarray, grid: Ofdm) -> np.ndarray:
    """The authors' twenty iterations for symbols s [V, S, K] on one channel H [S, K, N]."""
    (_, K, N), F, bins = H.shape, grid.fft_size, grid.occupied
    adjoint = H.conj().mT
    R = adjoint @ np.linalg.inv(H @ adjoint + np.eye(K, dtype=H.dtype) / 2)
    penalties = (4 * K * N * F * NOISE_VAR + np.arange(1, 2 * N * F + 1)).astype(np.float32)
    sent = []
    for symbol in s:
        B = C = np.zeros((F, N), H.dtype)
        for _ in range(20):
            A = 2 * B - C
            A[bins] += (R @ (symbol[..., None] - H @ A[bins, :, None]))[..., 0]
            parts = np.ascontiguousarray(np.fft.ifft(A + C - B, axis=0, norm="ortho")).view(
                np.float32
            )
            level = (np.sort(np.abs(parts), axis=None)[::-1].cumsum() / penalties).max()
            b = parts.clip(-level, level).view(np.complex64)
            B = np.fft.fft(b, axis=0, norm="ortho")
            C = C + A - B
        sent.append((np.sign(b.real) + 1j * np.sign(b.imag)) * grid.amplitude / (2 * N) ** 0.5)
    return np.array(sent)


def _symbols(grid: Ofdm, channels: int, symbols: int) -> tuple[np.ndarray, np.ndarray]:
    """s [C, V, S, K] and H [C, 1, S, K, N]."""
    block = Block(System(waveform=grid.spec()), 0, "test", 0, channels, symbols * grid.subcarriers)
    return block.precoder_input, block.H[:, None]


def against_numpy() -> pd.DataFrame:
    grid, table = Ofdm(), {}
    precoders = {
        "IDE2-Net+, T=10": ide2net.pretrained("ide2net_plus", 10, waveform="ofdm"),
        "IDE2-Net+, T=20": ide2net.pretrained("ide2net_plus", 20, waveform="ofdm"),
        "SQUID-OFDM, 20 iterations": ide2net.precoder("squid", T=20, gain=1.0, waveform="ofdm"),
    }
    plain = "The same in plain NumPy"
    cases = {"16 symbols a channel": (1, 16), "A channel a symbol": (8, 1)}
    for case, (channels, symbols) in cases.items():
        s, H = _symbols(grid, channels, symbols)
        calls = {name: partial(precoder, s, H, NOISE_VAR) for name, precoder in precoders.items()}
        calls[plain] = partial(_plain_on_each_channel, s, H[:, 0], grid)
        with threads(1):
            seconds = pd.Series(best_times(calls, rounds=3)) / (channels * symbols)
        table[f"{case}, ms"] = (1e3 * seconds).map("{:.1f}".format)
        table[f"{case}, NumPy over it"] = (seconds[plain] / seconds).map("{:.1f}".format)
    return pd.DataFrame(table).rename_axis("One OFDM symbol").reset_index()


def _plain_on_each_channel(s: np.ndarray, H: np.ndarray, grid: Ofdm) -> list[np.ndarray]:
    return [plain_squid(symbols, channel, grid) for symbols, channel in zip(s, H, strict=True)]


def _peak_of_evaluation(grid: Ofdm) -> float:
    precoders = {name: name for name in ("wf", "squid", "ide2net_plus")}
    ide2net.simulate(precoders, epsilon=0.01, waveform=grid.spec(), max_channels=4, progress=False)
    return peak_megabytes()


def growth() -> pd.DataFrame:
    """At the occupancy of the largest grid."""
    grids = [LARGEST.resized(size) for size in (256, 512, 1024, 1536, 2048, 4096)]
    networks = {g: ide2net.pretrained("ide2net_plus", 10, waveform=g.spec()) for g in grids}
    calls = {grid: partial(networks[grid], *_symbols(grid, 1, 16), NOISE_VAR) for grid in grids}
    with threads(1):
        seconds = best_times(calls, rounds=3)
    for_each_step = {g: t / (g.fft_size * math.log2(g.fft_size)) for g, t in seconds.items()}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        peak = pool.submit(_peak_of_evaluation, LARGEST).result()
    return pd.DataFrame(
        {
            "Bins": [f"{grid.subcarriers} of {grid.fft_size}" for grid in grids],
            "IDE2-Net+, T=10, ms": [f"{1e3 * seconds[grid] / 16:.1f}" for grid in grids],
            "Over F·log F, relative": [
                f"{for_each_step[g] / for_each_step[grids[0]]:.2f}" for g in grids
            ],
            "Peak memory of an evaluation, MB": [""] * (len(grids) - 1) + [f"{peak:.0f}"],
        }
    )
