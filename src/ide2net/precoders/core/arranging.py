"""From a caller's arrays to s [C, V, K], H [C, K, N] and noise_var [C, V, 1], and back.

With OFDM, s and H have the S subcarriers before their users.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import InputError
from ide2net.precoders.core.conventions import check_noise_axes

Shape = tuple[int, ...]

_DOUBLE = (torch.complex128, torch.float64)


class _Layout(NamedTuple):
    leading: Shape  # of the three inputs, broadcast
    without_noise: Shape  # of s and H alone
    order: Shape  # of the leading axes: first those along which H varies
    C: int
    V: int


class Arranged:
    """The inputs of one call. Axes along which H does not vary become V, so H is never copied.

    They are torch tensors, or with `for_kernel` NumPy arrays, whose small operations cost less.
    """

    def __init__(self, s: Any, H: Any, noise_var: Any, bins: Shape, for_kernel: bool) -> None:
        tensors = [value for value in (H, s, noise_var) if isinstance(value, Tensor)]
        self._device = tensors[0].device if tensors else None
        self._for_kernel = for_kernel
        s, H, noise_var = _numbers("s", s), _numbers("H", H), _numbers("noise_var", noise_var)
        self._layout = _layout_of(s.shape, H.shape, noise_var.shape, bins)
        self.leading = self._layout.leading
        _check_noise(noise_var)
        check_noise_axes(noise_var.shape, self._layout.without_noise)

        precise = _is_double(s) or _is_double(H)
        kind, real_kind = ("complex128", "float64") if precise else ("complex64", "float32")
        K, N = H.shape[-2:]
        self.H = self._converted(H, kind).reshape(self._layout.C, *bins, K, N)
        self.s = self._spread(self._converted(s, kind), *bins, K)
        self.noise_var = self._spread(self._converted(noise_var, real_kind)[..., None], 1)

    def restore(self, value: Any) -> Any:
        """[C, V, ...] back to the caller's leading axes and kind of array."""
        order = self._layout.order
        value = value.reshape((*(self.leading[axis] for axis in order), *value.shape[2:]))
        value = self._moved(value, tuple(range(len(order))), order)
        if self._device is None:
            return value if self._for_kernel else value.detach().numpy()
        return torch.from_numpy(value) if self._for_kernel else value

    def _converted(self, value: Any, kind: str) -> Any:
        if isinstance(value, Tensor):
            tensor = value.to(self._device, getattr(torch, kind))
            return tensor.numpy(force=True) if self._for_kernel else tensor.resolve_conj()
        array = np.asarray(value, kind, order="C")
        array = array if array.flags.carray else array.copy()  # torch refuses read-only memory
        return array if self._for_kernel else torch.from_numpy(array).to(self._device)

    def _spread(self, value: Any, *last: int) -> Any:
        order, shape = self._layout.order, (*self.leading, *last)
        if value.shape != shape:
            value = (
                np.broadcast_to(value, shape).copy() if self._for_kernel else value.expand(shape)
            )
        value = self._moved(value, order, tuple(range(len(order))))
        return value.reshape(self._layout.C, self._layout.V, *last)

    def _moved(self, value: Any, axes: Shape, places: Shape) -> Any:
        if axes == places:
            return value
        return np.moveaxis(value, axes, places) if self._for_kernel else value.movedim(axes, places)


def _numbers(name: str, value: Any) -> Tensor | np.ndarray:
    if isinstance(value, Tensor):
        return value.resolve_neg()
    array = np.asarray(value)
    if array.dtype.kind not in "fciu":
        raise InputError(
            f"{name} holds {array.dtype} values: pass a NumPy or torch array of numbers."
        )
    return array


def _is_double(value: Tensor | np.ndarray) -> bool:
    return value.dtype in _DOUBLE if isinstance(value, Tensor) else value.dtype.char in "dDgG"


def _check_noise(noise_var: Tensor | np.ndarray) -> None:
    is_real = (
        not noise_var.is_complex() if isinstance(noise_var, Tensor) else np.isrealobj(noise_var)
    )
    if not is_real or not ((noise_var >= 0) & (noise_var < math.inf)).all():
        raise InputError("noise_var must be real, finite and not negative: 10**(-snr_db/10).")


@lru_cache(64)  # a user's loop calls with the same shapes again and again
def _layout_of(s: Shape, H: Shape, noise_var: Shape, bins: Shape) -> _Layout:
    _check_axes(s, H, bins)
    of_s, of_H = s[: -1 - len(bins)], H[: -2 - len(bins)]
    try:
        leading = np.broadcast_shapes(of_s, of_H, noise_var)
    except ValueError as error:
        raise InputError(
            f"The leading axes of s {list(s)}, H {list(H)} and noise_var {list(noise_var)} "
            f"do not broadcast: s and H are {_layouts(bins)}."
        ) from error
    channels = (1,) * (len(leading) - len(of_H)) + of_H
    order = tuple(sorted(range(len(leading)), key=lambda axis: channels[axis] == 1))
    V = math.prod(size for size, count in zip(leading, channels, strict=True) if count == 1)
    return _Layout(leading, np.broadcast_shapes(of_s, of_H), order, math.prod(channels), V)


def _layouts(bins: Shape) -> str:
    return "[..., S, K] and [..., S, K, N]" if bins else "[..., K] and [..., K, N]"


def _check_axes(s: Shape, H: Shape, bins: Shape) -> None:
    shapes = f"s is {list(s)} and H is {list(H)}"
    if len(s) < 1 + len(bins) or len(H) < 2 + len(bins) or 0 in H[-2:]:
        raise InputError(f"{shapes}, but they must be {_layouts(bins)}.")
    if s[-1] != H[-2] and s[-1] == H[-1]:
        raise InputError(
            f"{shapes}: H looks transposed. It must be [..., K, N], users before antennas, "
            "so pass H.swapaxes(-1, -2)."
        )
    if s[-1] != H[-2]:
        raise InputError(f"{shapes}, which disagree on K: they must be {_layouts(bins)}.")
    if bins and not s[-2] == H[-3] == bins[0]:
        raise InputError(
            f"{shapes}, but they must be {_layouts(bins)} with S={bins[0]}: pass the occupied "
            "subcarriers alone, and set the waveform's subcarriers to their number."
        )
