"""Runs a precoder: picks its kernel or its torch form, and adds tries and refinement."""

import math
import warnings
from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import InputError, MismatchWarning, real_number
from ide2net.link.receivers.base import receiver_of
from ide2net.link.state import ChannelState
from ide2net.precoders.core.algebra import energy, refit
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.conventions import check_psk, check_symbols
from ide2net.precoders.core.shapes import Arranged, Precoded, Solution, in_blocks, out_of_blocks
from ide2net.precoders.core.signals import through
from ide2net.precoders.core.unfolded import Unfolded

_JITTER = 0.2  # of a try, in each scalar's own steps
_TRIES_AT_ONCE = 16


def call(
    precoder: Precoder, s: object, H: object, noise_var: object, symbol_energy: float
) -> Precoded:
    """The public call, on any arrays."""
    given = Arranged(s, H, noise_var, precoder.waveform.axes)
    size = real_number("symbol_energy", symbol_energy, 1e-30, 1e30) ** 0.5
    unit_s, (K, N) = given.s if size == 1 else given.s / size, given.H.shape[-2:]
    inputs = unit_s, given.H, given.noise_var
    precoder.check_size(K, N)
    precoder = _for_batch(precoder, given)
    if precoder.uses_modulation:
        check_psk(unit_s, precoder.name, precoder.constellation)
    warn_outside(precoder, {"N": N, "K": K, "alphabet": precoder.alphabet.name})
    tracked = any(tensor.requires_grad for tensor in (*inputs, *precoder.parameters()))
    gradient = tracked and torch.is_grad_enabled() and not given.numpy
    has_kernel = type(precoder).fast is not Precoder.fast and given.H.device.type == "cpu"
    if given.s.numel() == 0:
        x = given.s.new_empty(*given.s.shape[:2], *precoder.waveform.samples, N)
        beta = given.noise_var
    elif has_kernel and not gradient:
        x, beta = _through_kernel(precoder, *(tensor.detach() for tensor in inputs))
    else:
        _check_values(unit_s, energy(given.H.detach()).flatten(1).mean(1))
        with torch.set_grad_enabled(gradient):
            x, beta = differentiable(precoder, *inputs)
    if precoder.quantised and precoder.alphabet.symmetric and bool((beta < 0).any()):
        negative = (beta < 0).reshape(*x.shape[:2], *[1] * (x.ndim - 2))
        x, beta = torch.where(negative, -x, x), beta.abs()
    return Precoded(given.restore(x), given.restore(size * beta[..., 0]))


def solve(
    precoder: Precoder,
    s: np.ndarray,
    state: ChannelState,
    noise_var: np.ndarray,
    population: np.ndarray | None = None,
) -> Solution:
    """`fast`, then the power limit and refinement. s [C, V, K], noise_var [C, V].

    A `population` [P, scalars, layers] stands in for the scalars of an unfolded precoder.
    """
    if not isinstance(precoder, Unfolded):
        found = precoder.fast(s, state, noise_var)
    elif population is None:
        found = _best_try(precoder, s, state, noise_var)
    else:
        found = precoder.fast(s, state, noise_var, population)
    if _is_edited(precoder):
        return Solution(*precoder.refinement(found.x, s, state.H, noise_var))
    return found


def differentiable(precoder: Precoder, s: Tensor, H: Tensor, noise_var: Tensor) -> Precoded:
    """`definition`, then the power limit and refinement, which gradients pass unchanged."""
    if precoder.tries > 1:
        raise InputError("tries needs the kernel: call on the CPU, under torch.no_grad().")
    x = precoder.definition(s, H, noise_var)
    if isinstance(x, Precoded):
        return Precoded(x.x, x.beta.expand_as(noise_var))
    if _is_edited(precoder):
        arrays = (v.detach().cpu().numpy() for v in (x[:, :, None], s, H, noise_var[..., 0]))
        edited, _ = precoder.refinement(*arrays)
        x = precoder.project(torch.from_numpy(edited[:, :, 0]).to(x)) + (x - x.detach())
    z = through(H, x, precoder.waveform)
    return Precoded(x, refit(s.flatten(2), z.flatten(2), noise_var))


def depends_on_noise(precoder: Precoder) -> bool:
    """False if one x serves every SNR."""
    return precoder.uses_noise or precoder.tries > 1 or _is_edited(precoder)


def warn_outside(precoder: Precoder, system: Mapping[str, object]) -> None:
    trained = precoder.trained_for.get("labels", {})
    changed = [key for key in system if trained.get(key, system[key]) != system[key]]
    if changed:
        was, now = (", ".join(f"{k}={side[k]}" for k in changed) for side in (trained, system))
        message = f"{precoder.name} was trained for {was} but is used with {now}."
        warnings.warn(f"{message} Training it again may do better.", MismatchWarning, 2)


def _is_edited(precoder: Precoder) -> bool:
    return precoder.quantised and precoder.refinement.active and not precoder.for_ofdm


def _through_kernel(precoder: Precoder, s: Tensor, H: Tensor, noise_var: Tensor) -> Precoded:
    state = ChannelState(H.numpy())
    _check_values(s, torch.from_numpy(state.power))
    single_s, single_noise = s.to(torch.complex64).numpy(), noise_var[..., 0].float().numpy()
    found = solve(precoder, single_s, state, single_noise)
    x, z = torch.from_numpy(found.x[:, :, 0]), torch.from_numpy(found.z[:, :, 0])
    if x.dtype != s.dtype:  # kernels choose points in single precision
        amplitude = precoder.waveform.amplitude
        x = amplitude * precoder.project(x.to(s.dtype) / amplitude)
        z = through(H, x, precoder.waveform)
    return Precoded(x, refit(s.flatten(2), z.flatten(2), noise_var))


def _best_try(
    network: Unfolded, s: np.ndarray, state: ChannelState, noise_var: np.ndarray
) -> Solution:
    scalars = network.by_layer().detach().cpu().numpy()[None]
    if network.tries == 1:
        return network.fast(s, state, noise_var, scalars)
    tries, winners, B = _jittered(network, scalars), [], network.block
    # A block keeps one try for all its vectors, since they share a gain.
    symbols, noise = s.reshape(len(s), -1, B * s.shape[2]), noise_var[:, ::B]
    for first in range(0, network.tries, _TRIES_AT_ONCE):
        x, z, _ = network.fast(s, state, noise_var, tries[first : first + _TRIES_AT_ONCE])
        winners.append(network.refinement.best(in_blocks(x, B), in_blocks(z, B), symbols, noise))
    x, z = (np.concatenate(parts, axis=2) for parts in zip(*winners, strict=True))
    x, z = network.refinement.best(x, z, symbols, noise)
    return Solution(out_of_blocks(x, B), out_of_blocks(z, B))


def _jittered(network: Unfolded, scalars: np.ndarray) -> np.ndarray:
    """[tries, scalars, layers]. The first is unchanged, so the best is never worse than it."""
    steps = np.array([[scalar.step] for scalar in network.scalars.values()])
    near_one = np.array([[each.axis == "log_complement"] for each in network.scalars.values()])
    normal = np.random.default_rng(0).standard_normal((network.tries, *scalars.shape[1:]))
    normal[0] = 0
    factors = np.exp(_JITTER * steps * normal)
    return np.where(near_one, 1 - (1 - scalars) * factors, scalars * factors)


def _for_batch(precoder: Precoder, given: Arranged) -> Precoder:
    """The precoder, or its form for single vectors if they do not come in its blocks."""
    block = precoder.block
    if given.s.shape[1] % block == 0 and math.prod(given.leading[-1:]) % block == 0:
        return precoder
    warnings.warn(
        f"{precoder.name} aims at one gain for {block} vectors on one channel, but these get one "
        f"each: pass s [..., {block}, K] and H [..., 1, K, N].",
        MismatchWarning,
        stacklevel=2,
    )
    return precoder.with_link(precoder.constellation, receiver_of("genie"), precoder.waveform)


def _check_values(s: Tensor, channel_power: Tensor) -> None:
    check_symbols(s)
    usable = (channel_power > 1e-24) & (channel_power < 1e24)
    if not bool(usable.all()):
        raise InputError(
            f"Channel {int((~usable).nonzero()[0])} of H holds NaN or infinite values, is zero, or "
            "has an RMS outside 1e-12 to 1e12: drop or rescale it."
        )
