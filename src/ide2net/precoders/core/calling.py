"""The public call of a precoder: checks any arrays, and picks the kernel or the torch form."""

import math
import warnings

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import InputError, MismatchWarning, real_number
from ide2net.link.receivers.base import receiver_of, refit
from ide2net.link.state import ChannelState
from ide2net.precoders.core.algebra import Array, energy, inner, reciprocal
from ide2net.precoders.core.algebra import refit as refit_in_torch
from ide2net.precoders.core.algorithm import Algorithm
from ide2net.precoders.core.arranging import Arranged
from ide2net.precoders.core.conventions import check_psk, check_symbols
from ide2net.precoders.core.counting import uncounted
from ide2net.precoders.core.limits import check_output, is_tested
from ide2net.precoders.core.running import differentiable, solve, warn_outside
from ide2net.precoders.core.shapes import Precoded


def call(
    precoder: Algorithm,
    s: object,
    H: object,
    noise_var: object,
    symbol_energy: float,
    keep_prefix: bool = False,
) -> Precoded:
    """Precode any arrays, as `Precoder.forward` describes.

    With `keep_prefix`, x has the prefixes of a precoder that sends its own.
    """
    tensors = [value for value in (s, H, noise_var) if isinstance(value, Tensor)]
    needs_gradient = _needs_gradient(precoder, tensors)
    can_run_in_numpy = not needs_gradient and all(tensor.is_cpu for tensor in tensors)
    in_numpy = can_run_in_numpy and (precoder.runs_kernel or precoder.tries > 1)
    given = Arranged(s, H, noise_var, precoder.waveform.axes, in_numpy)
    symbol_size = real_number("symbol_energy", symbol_energy, 1e-30, 1e30) ** 0.5
    unit_s = given.s if symbol_size == 1 else given.s / symbol_size
    K, N = given.H.shape[-2:]
    precoder.check_size(K, N)
    precoder = _for_batch(precoder, given)
    warn_outside(precoder, _labels(precoder, N, K))
    H = _behind_filter(precoder, given.H)

    if 0 in given.s.shape:  # an empty batch, for which only the shapes matter
        x = unit_s.reshape(*unit_s.shape[:2], *precoder.waveform.samples, N)
        beta = given.noise_var
    elif in_numpy:
        x, beta = _in_numpy(precoder, unit_s, H, given.noise_var)
    else:
        with torch.set_grad_enabled(needs_gradient):
            x, beta = _in_torch(precoder, unit_s, H, given.noise_var)

    with_prefixes = x
    if 0 not in given.s.shape:
        x = precoder.without_prefix(x)

    # While it trains, a network may send soft values.
    if not is_tested(precoder) and not needs_gradient and 0 not in given.s.shape:
        _warn_beyond_limits(precoder, _as_tensor(with_prefixes).flatten(0, 1))

    if precoder.frontend.is_known and 0 not in given.s.shape:
        arrays = (x, beta, unit_s, given.H, H, given.noise_var)
        with torch.set_grad_enabled(needs_gradient):
            beta = _beta_behind_amplifier(precoder, *map(_as_tensor, arrays))
        beta = beta.numpy() if in_numpy else beta

    if precoder.sends_prefix:  # whose symbols cannot change their signs one by one
        x = with_prefixes if keep_prefix else x
    elif precoder.quantised and precoder.alphabet.symmetric and (beta < 0).any():
        # −x is on the alphabet too, and gives the same estimate with a positive β.
        is_negative = (beta < 0).reshape(*x.shape[:2], *[1] * (x.ndim - 2))
        x = np.where(is_negative, -x, x) if in_numpy else torch.where(is_negative, -x, x)
        beta = abs(beta)
    return Precoded(given.restore(x), given.restore(symbol_size * beta[..., 0]))


def _labels(precoder: Algorithm, N: int, K: int) -> dict[str, object]:
    """Return what a call tells of the system, to be held against the one that was trained for."""
    labels: dict[str, object] = {"N": N, "K": K, "alphabet": precoder.alphabet.name}
    if not precoder.frontend.is_ideal:
        labels["waveform"] = precoder.waveform.label()
        labels["frontend"] = precoder.frontend.label()
    return labels


def _warn_beyond_limits(precoder: Algorithm, x: Tensor) -> None:
    """Warn of an x that would stop an evaluation. A caller gets it, to see what is wrong."""
    try:
        with uncounted():
            check_output(precoder, x)
    except InputError as error:
        warnings.warn(str(error), MismatchWarning, stacklevel=2)


def _behind_filter(precoder: Algorithm, H: Array) -> Array:
    """Return the channel from the DACs to the users, which includes a front end's filter."""
    passband = precoder.frontend.passband(precoder.waveform)
    if passband is None:
        return H
    return H * (H.real.new_tensor(passband) if isinstance(H, Tensor) else passband)


def _as_tensor(values: np.ndarray | Tensor) -> Tensor:
    return values if isinstance(values, Tensor) else torch.tensor(values)


def _beta_behind_amplifier(
    precoder: Algorithm,
    x: Tensor,
    beta: Tensor,
    s: Tensor,
    H: Tensor,
    filtered_H: Tensor,
    noise_var: Tensor,
) -> Tensor:
    """Return β once the front end has brought each symbol to full power, as if it came alone."""
    waveform = precoder.waveform
    one_by_one = x.flatten(0, 1)[:, None]
    radiated = precoder.frontend.radiate(one_by_one, waveform, np.random.default_rng(0))
    z = waveform.apply_channel(H, radiated.reshape(x.shape)).flatten(2)
    if precoder.quantised:
        return refit_in_torch(s.flatten(2), z, noise_var)
    before_amplifier = waveform.apply_channel(filtered_H, x).flatten(2)
    gain = inner(before_amplifier, z) * reciprocal(inner(before_amplifier, before_amplifier))
    return beta * reciprocal(gain)


def _needs_gradient(precoder: Algorithm, tensors: list[Tensor]) -> bool:
    if not tensors or not torch.is_grad_enabled():
        return False
    return any(tensor.requires_grad for tensor in (*tensors, *precoder.parameters()))


def _in_torch(precoder: Algorithm, s: Tensor, H: Tensor, noise_var: Tensor) -> Precoded:
    with uncounted():
        power = energy(H.detach()).flatten(1).mean(1)
        _check_values(precoder, s.numpy(force=True), power.numpy(force=True))
    return differentiable(precoder, s, H, noise_var)


def _in_numpy(precoder: Algorithm, s: np.ndarray, H: np.ndarray, noise_var: np.ndarray) -> Precoded:
    state = ChannelState(H)
    _check_values(precoder, s, state.power)
    single_s = s.astype(np.complex64, copy=False)
    solution = solve(precoder, single_s, state, noise_var[..., 0].astype(np.float32))
    x = solution.x[:, :, 0]
    z = solution.z[:, :, 0]
    if x.dtype != s.dtype:
        x, z = _in_double(precoder, x, H)
    in_a_row = (*s.shape[:2], -1)
    beta = refit(s.reshape(in_a_row), z.reshape(in_a_row), noise_var[..., 0])
    return Precoded(x, beta[..., None])


def _in_double(precoder: Algorithm, x: np.ndarray, H: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the exact points for those that a kernel chose in single precision, and Hx."""
    amplitude = precoder.waveform.amplitude
    x = amplitude * precoder.alphabet.exact(x / amplitude)
    return x, precoder.waveform.apply_channel(H, precoder.without_prefix(x))


def _for_batch(precoder: Algorithm, given: Arranged) -> Algorithm:
    """Return the precoder, or its form for single vectors if they do not come in its blocks."""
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


def _check_values(precoder: Algorithm, s: np.ndarray, channel_power: np.ndarray) -> None:
    """Warn of symbols that are off the conventions, and refuse channels that cannot be used."""
    check_symbols(s)
    if precoder.uses_modulation:
        check_psk(s, precoder.name, precoder.constellation)
    usable = (channel_power > 1e-24) & (channel_power < 1e24)
    if not usable.all():
        raise InputError(
            f"Channel {usable.argmin()} of H holds NaN or infinite values, is zero, or "
            "has an RMS outside 1e-12 to 1e12: drop or rescale it."
        )
