"""Runs a precoder's kernel or its torch form, and then the power limit and the refinement."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import InputError, MismatchWarning
from ide2net.link.state import ChannelState
from ide2net.link.waveforms import Nr, Ofdm
from ide2net.precoders.core.algebra import refit
from ide2net.precoders.core.algorithm import Algorithm
from ide2net.precoders.core.limits import is_tested
from ide2net.precoders.core.refinement import search_samples
from ide2net.precoders.core.shapes import Precoded, Solution, to_numpy

# Beyond this multiple of its training's K/N, IDE2-Net+ with finer DACs falls behind IDE2.
_LOAD_MARGIN = 1.6
_GOOD_OVERSAMPLING = 4  # of the DACs' rate over the bandwidth


def solve(
    precoder: Algorithm,
    s: np.ndarray,
    state: ChannelState,
    noise_var: np.ndarray,
    population: np.ndarray | None = None,
) -> Solution:
    """Precode in NumPy, by the kernel if there is one.

    Args:
        precoder: any.
        s: the symbols, [C, V, K].
        state: the channels.
        noise_var: σ², [C, V].
        population: P sets of scalars [P, scalars, layers] to run in place of the precoder's own.
    """
    solution = precoder.candidates(s, state, noise_var, population)
    if is_refined(precoder):
        return _refine(precoder, solution.x, s, state.H, noise_var)
    if precoder.has_kernel and not is_tested(precoder):
        # The limits are checked on x, so the users must get that x and not the kernel's own Hx.
        return solution._replace(z=_received(precoder, state.H, solution.x))
    return solution


def _received(precoder: Algorithm, H: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return Hx [C, V, P, *axes, K] for x [C, V, P, *samples, N]."""
    C, V, P = x.shape[:3]
    x = precoder.without_prefix(x)
    z = precoder.waveform.apply_channel(H, x.reshape(C, V * P, *x.shape[3:]))
    return z.reshape(C, V, P, *z.shape[2:])


def differentiable(precoder: Algorithm, s: Tensor, H: Tensor, noise_var: Tensor) -> Precoded:
    """Precode in torch, with the arguments of `definition`. Gradients skip the refinement."""
    if precoder.tries > 1:
        raise InputError("tries needs the kernel: call on the CPU, under torch.no_grad().")
    output = precoder.definition(s, H, noise_var)
    x, own_beta = output if isinstance(output, Precoded) else (output, None)
    if is_refined(precoder):
        amplitude = precoder.waveform.amplitude
        start = amplitude * precoder.project(x.detach() / amplitude)  # in training, x may be soft
        refined = _refine(precoder, *map(to_numpy, (start[:, :, None], s, H, noise_var[..., 0])))
        x = straight_through(precoder, x, refined.x[:, :, 0])
    elif own_beta is not None:
        return Precoded(x, own_beta.expand_as(noise_var))
    z = precoder.waveform.apply_channel(H, precoder.without_prefix(x))
    return Precoded(x, refit(s.flatten(2), z.flatten(2), noise_var))


def straight_through(precoder: Algorithm, start: Tensor, searched: np.ndarray) -> Tensor:
    """Return the points that a search found, with the precision and the gradient of its start."""
    amplitude = precoder.waveform.amplitude
    on_alphabet = amplitude * precoder.project(torch.from_numpy(searched).to(start) / amplitude)
    return on_alphabet + (start - start.detach())


def depends_on_noise(precoder: Algorithm) -> bool:
    """Say whether each SNR needs its own x."""
    may_read_it = precoder.uses_noise or precoder.is_altered
    return may_read_it or precoder.tries > 1 or is_refined(precoder)


def warn_outside(precoder: Algorithm, system: Mapping[str, Any]) -> None:
    """Warn if these labels of a system differ from those that the precoder was trained for."""
    if _warn_of_slow_dacs(precoder):  # which no training would make up for
        return
    trained = precoder.trained_for.get("labels", {})
    changed = [key for key in system if key in trained and trained[key] != system[key]]
    was = [f"{key}={trained[key]}" for key in changed]
    now = [f"{key}={system[key]}" for key in changed]
    # A mix of sizes has no N and K among its labels, but with finer DACs the load matters.
    if trained and precoder.alphabet.levels > 2 and "mix" in precoder.trained_for:
        trained_load = _highest_load(precoder.trained_for)
        load = system["K"] / system["N"]
        if load > _LOAD_MARGIN * trained_load:
            was.append(f"K/N={trained_load:.3g} on its main channel model")
            now.append(f"K/N={load:.3g}")
    if was:
        warnings.warn(
            f"{precoder.name} was trained for {', '.join(was)} but is used with {', '.join(now)}. "
            "Training it again may do better.",
            MismatchWarning,
            stacklevel=2,
        )


def _warn_of_slow_dacs(precoder: Algorithm) -> bool:
    """Warn if a precoder that shapes its noise has nowhere to put it, and say whether it did."""
    grid = precoder.waveform
    if not precoder.shapes_spectrum or not isinstance(grid, Nr):
        return False
    oversampling = grid.carrier.sample_rate_mhz / grid.bandwidth_mhz
    neighbours = 1 if grid.carrier.limit.is_millimetre_wave else 2  # on each side, with a limit
    if oversampling >= neighbours + 1:  # or else an image falls into the last of them
        return False
    enough = 2 ** math.ceil(math.log2(grid.fft_size * _GOOD_OVERSAMPLING / oversampling))
    warnings.warn(
        f"The DACs are too slow for {precoder.name}: at waveform.fft_size={grid.fft_size} they run "
        f"at {oversampling:.2f} times the channel's bandwidth, which leaves their noise and images "
        f"no room beyond the neighbouring channels. Take waveform.fft_size={enough}.",
        MismatchWarning,
        stacklevel=2,
    )
    return True


def _highest_load(first: Mapping[str, Any]) -> float:
    """Return the largest K/N among a mix's scenarios that have the channel of its first."""
    alike = [each for each in (first, *first["mix"]) if each["channel"] == first["channel"]]
    return max(each["K"] / each["N"] for each in alike)


def is_refined(precoder: Algorithm) -> bool:
    """Say whether a local search, or just its power limit, follows the algorithm."""
    if not precoder.quantised:
        return False
    if precoder.for_ofdm:  # such a form keeps the power limit itself
        return precoder.refinement.objective is not None
    return precoder.refinement.active


def _refine(
    precoder: Algorithm, x: np.ndarray, s: np.ndarray, H: np.ndarray, noise_var: np.ndarray
) -> Solution:
    """Run the waveform's local search from x [C, V, P, *samples, N]."""
    refinement = precoder.refinement
    grid = precoder.waveform
    if isinstance(grid, Ofdm):
        return search_samples(x, s, H, noise_var, precoder.alphabet, grid, refinement.sweeps)
    return Solution(*refinement(x, s, H, noise_var))
