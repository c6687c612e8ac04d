"""The arrays of a call: s [C, V, K], H [C, K, N] and noise_var [C, V, 1], and what comes out.

With OFDM, s and H have the S subcarriers before their users, and x has F time samples.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import InputError
from ide2net.precoders.core.conventions import check_noise_axes


class Precoded(NamedTuple):
    """What a precoder returns, as NumPy arrays or torch tensors like its input.

    x: [..., N], what the antennas send.
    beta: [...], the factor that users scale their signal by.
    """

    x: Any
    beta: Any


class Solution(NamedTuple):
    """NumPy results for C channels, V vectors on each, and P sets of learned scalars."""

    x: np.ndarray  # [C, V, P, N]
    z: np.ndarray  # [C, V, P, K], Hx
    beta: np.ndarray | None = None  # [C, V, P], if the method has its own in place of β*

    @classmethod
    def through(cls, x: np.ndarray, H: np.ndarray) -> Self:
        """From x [C, V, N] alone."""
        return cls(x[:, :, None], (x @ H.mT)[:, :, None])


def in_blocks(values: np.ndarray, block: int) -> np.ndarray:
    """[C, V, P, width] → [C, V/block, P, block·width]."""
    C, V, P, width = values.shape
    grouped = values.reshape(C, V // block, block, P, width).swapaxes(2, 3)
    return grouped.reshape(C, V // block, P, block * width)


def out_of_blocks(values: np.ndarray, block: int) -> np.ndarray:
    """The inverse of `in_blocks`."""
    C, blocks, P, _ = values.shape
    apart = values.reshape(C, blocks, P, block, -1).swapaxes(2, 3)
    return apart.reshape(C, blocks * block, P, -1)


def _tensor(name: str, value: Any) -> Tensor:
    if isinstance(value, Tensor):
        return value.resolve_conj().resolve_neg()
    array = np.asarray(value)
    if array.dtype.kind not in "fciu":
        raise InputError(
            f"{name} holds {array.dtype} values: pass a NumPy or torch array of numbers."
        )
    return torch.from_numpy(np.require(array, array.dtype.newbyteorder("="), ["C", "A", "W"]))


class Arranged:
    """The inputs of one call. Axes along which H does not vary become V, so H is never copied."""

    def __init__(self, s: Any, H: Any, noise_var: Any, bins: tuple[int, ...] = ()) -> None:
        given = [value for value in (H, s, noise_var) if isinstance(value, Tensor)]
        self.numpy, device = not given, given[0].device if given else torch.device("cpu")
        s, H, noise_var = _tensor("s", s), _tensor("H", H), _tensor("noise_var", noise_var)
        _check_axes(s, H, bins)
        s_leading, H_leading = s.shape[: -1 - len(bins)], H.shape[: -2 - len(bins)]
        if noise_var.is_complex() or not bool(((noise_var >= 0) & noise_var.isfinite()).all()):
            raise InputError("noise_var must be real, finite and not negative: 10**(-snr_db/10).")
        try:
            self.leading = np.broadcast_shapes(s_leading, H_leading, noise_var.shape)
        except ValueError as error:
            raise InputError(
                f"The leading axes of s {list(s.shape)}, H {list(H.shape)} and noise_var "
                f"{list(noise_var.shape)} do not broadcast: s and H are {_layouts(bins)}."
            ) from error
        check_noise_axes(noise_var, np.broadcast_shapes(s_leading, H_leading))
        precise = {s.dtype, H.dtype} & {torch.complex128, torch.float64}
        kind = torch.complex128 if precise else torch.complex64
        K, N = H.shape[-2:]
        own = (1,) * (len(self.leading) - len(H_leading)) + H_leading
        self.order = sorted(range(len(own)), key=lambda axis: own[axis] == 1)
        C = math.prod(own)
        V = math.prod(size for size, of_H in zip(self.leading, own, strict=True) if of_H == 1)

        def arrange(value: Tensor, *last: int) -> Tensor:
            value = value.expand(*self.leading, *last)
            return value.permute(*self.order, *range(-len(last), 0)).reshape(C, V, *last)

        self.H = H.to(device, kind).reshape(C, *bins, K, N)
        self.s = arrange(s.to(device, kind), *bins, K)
        self.noise_var = arrange(noise_var.to(device, self.s.real.dtype)[..., None], 1)

    def restore(self, value: Tensor) -> Any:
        """[C, V, ...] back to the caller's leading axes and kind of array."""
        value = value.reshape((*(self.leading[axis] for axis in self.order), *value.shape[2:]))
        value = value.movedim(list(range(len(self.order))), self.order) if self.order else value
        return value.detach().numpy() if self.numpy else value


def _layouts(bins: tuple[int, ...]) -> str:
    return "[..., S, K] and [..., S, K, N]" if bins else "[..., K] and [..., K, N]"


def _check_axes(s: Tensor, H: Tensor, bins: tuple[int, ...]) -> None:
    shapes = f"s is {list(s.shape)} and H is {list(H.shape)}"
    if s.ndim < 1 + len(bins) or H.ndim < 2 + len(bins) or 0 in H.shape[-2:]:
        raise InputError(f"{shapes}, but they must be {_layouts(bins)}.")
    if s.shape[-1] != H.shape[-2] and s.shape[-1] == H.shape[-1]:
        raise InputError(
            f"{shapes}: H looks transposed. It must be [..., K, N], users before antennas, "
            "so pass H.swapaxes(-1, -2)."
        )
    if s.shape[-1] != H.shape[-2]:
        raise InputError(f"{shapes}, which disagree on K: they must be {_layouts(bins)}.")
    if bins and not s.shape[-2] == H.shape[-3] == bins[0]:
        raise InputError(
            f"{shapes}, but they must be {_layouts(bins)} with S={bins[0]}: pass the occupied "
            "subcarriers alone, and set the waveform's subcarriers to their number."
        )
