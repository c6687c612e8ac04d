"""The order of the axes of H, s and x, in NumPy and in MATLAB.

         NumPy                 MATLAB
    H    [C, S, K, N]          K × N × S × C
    s    [C, V, S, K]          K × S × V × C
    x    [SNRs, C, V, F, N]    N × F × V × C × SNRs

Only OFDM has the S subcarriers and the F samples. MATLAB drops trailing axes of length 1, and users
squeeze others, so s and x are known by their longer axes alone. No axis is ever moved to make an
array fit.
"""

from typing import NamedTuple

import numpy as np

from ide2net.errors import InputError
from ide2net.link.waveforms import Waveform

Axes = dict[str, int]  # the length of each axis by its name, in NumPy's order


class Layout(NamedTuple):
    """Turns the arrays of a user into the library's, and back.

    Args:
        waveform: it decides which axes there are.
        is_matlab: whether the user's arrays have MATLAB's order.
    """

    waveform: Waveform
    is_matlab: bool = False

    def turned(self, array: np.ndarray) -> np.ndarray:
        """Turn s or x from the library's order into the user's, or back."""
        return array.T if self.is_matlab else array

    def users_H(self, H: np.ndarray) -> np.ndarray:
        """Return the library's H in the user's order. Each matrix stays K × N."""
        return H.mT.T if self.is_matlab else H

    def read_H(self, given: np.ndarray) -> np.ndarray:
        """Return the user's H as [C, *axes, K, N]."""
        leading = ["channel", *self.waveform.axis_names]
        missing = len(leading) + 2 - given.ndim
        if missing < 0 or given.ndim < 2 or given.size == 0:
            names = [*leading, "user", "antenna"]
            if self.is_matlab:
                names = ["user", "antenna", *reversed(leading)]
            for_ofdm = "" if self.waveform.axes else ", or set waveform=ofdm if it has subcarriers"
            raise InputError(f"H is {_by(given.shape)}: give it as {_by(names)}{for_ofdm}.")

        H = np.expand_dims(self.turned(given), tuple(range(missing)))
        if self.is_matlab:
            H = H.mT
        if H.shape[1:-2] != self.waveform.axes:
            raise InputError(
                f"H is {_by(given.shape)}, which is read as {H.shape[1]} subcarriers, and the "
                f"waveform has {self.waveform.axes[0]}: give the occupied ones alone, or set "
                "waveform.subcarriers."
            )
        return H

    def read_s(self, given: np.ndarray, H: np.ndarray) -> np.ndarray:
        """Return the user's s as [C, V, *axes, K], for an H that has been read."""
        C = len(H)
        K, N = H.shape[-2:]
        shape = self.turned(given).shape
        axes = self._axes_of_s(given, C, K)
        if _fits(shape, axes):
            return self.turned(given).reshape(*axes.values())

        if _is_permuted(shape, axes):
            problem = "s is transposed"
        elif _fits(shape, self._axes_of_s(given, C, N)):
            problem = f"H seems transposed, as it has {K} rows for the users and s has {N} users"
        else:
            problem = "s does not fit H"
        raise InputError(
            f"{problem}: s is {_by(given.shape)}, and H {_by(self.users_H(H).shape)} needs "
            f"{self._spelled(axes)}."
        )

    def read_x(self, label: str, given: np.ndarray, s: np.ndarray, N: int, snrs: int) -> np.ndarray:
        """Return a user's x as [1 or SNRs, C, V, *samples, N], for an s that has been read.

        Args:
            label: names x in an error.
            given: the user's array.
            s: the symbols, [C, V, *axes, K].
            N: the number of antennas.
            snrs: for how many SNRs it may have an x each.
        """
        C, V = s.shape[:2]
        shape = self.turned(given).shape
        for_all_snrs = self.axes_of_x(C, V, N)
        for_each_snr = {"SNR": snrs} | for_all_snrs
        if _fits(shape, for_all_snrs) or _fits(shape, for_each_snr):
            return self.turned(given).reshape(-1, *for_all_snrs.values())

        wanted = self._spelled(for_all_snrs)
        if snrs > 1:
            wanted += f", or {self._spelled(for_each_snr)}"
        if _is_permuted(shape, for_all_snrs) or _is_permuted(shape, for_each_snr):
            problem = "is transposed"
        elif _fits(_longer(shape)[1:], for_all_snrs):
            count = _longer(shape)[0]
            problem = f"seems to have {count} SNRs, which snr_db must list (as a file's variable)"
        else:
            problem = "does not fit H and s"
        raise InputError(f"{label} {problem}: it is {_by(given.shape)}, and must be {wanted}.")

    def axes_of_x(self, C: int, V: int, N: int) -> Axes:
        """Return the axes of the x for one SNR."""
        samples = {"time sample": self.waveform.samples[0]} if self.waveform.samples else {}
        return {"channel": C, self._symbol: V, **samples, "antenna": N}

    def describe_x(self, s: np.ndarray, N: int) -> str:
        """Say which shape the x for these symbols [C, V, *axes, K] must have."""
        return self._spelled(self.axes_of_x(len(s), s.shape[1], N))

    @property
    def _symbol(self) -> str:
        return "OFDM symbol" if self.waveform.axes else "vector"

    def _axes_of_s(self, given: np.ndarray, C: int, K: int) -> Axes:
        """Return the axes of an s with as many symbols on each channel as its size allows."""
        V = max(1, given.size // (C * self.waveform.vectors_in_symbol * K))
        subcarriers = dict(zip(self.waveform.axis_names, self.waveform.axes, strict=True))
        return {"channel": C, self._symbol: V, **subcarriers, "user": K}

    def _spelled(self, axes: Axes) -> str:
        """Write axes in the user's order, as in "64×1×100 (antenna×vector×channel)"."""
        names = list(reversed(axes)) if self.is_matlab else list(axes)
        return f"{_by([axes[name] for name in names])} ({_by(names)})"


def _by(values: tuple[int, ...] | list[int] | list[str]) -> str:
    return "×".join(map(str, values)) or "a scalar"


def _longer(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return a shape without its axes of length 1."""
    return tuple(length for length in shape if length != 1)


def _fits(shape: tuple[int, ...], axes: Axes) -> bool:
    return _longer(shape) == _longer(tuple(axes.values()))


def _is_permuted(shape: tuple[int, ...], axes: Axes) -> bool:
    return sorted(_longer(shape)) == sorted(_longer(tuple(axes.values())))
