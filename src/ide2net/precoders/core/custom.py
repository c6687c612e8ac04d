"""A user's own function or network, behind the common interface."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ide2net.errors import InputError, MismatchWarning, one_of
from ide2net.link.waveforms import waveform_of
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.counting import uncounted
from ide2net.precoders.core.limits import check_output
from ide2net.precoders.core.shapes import to_numpy

_ENTRIES_AT_ONCE = 2**22  # of H, which is copied for each vector


class _Convention(NamedTuple):
    """How the user's function wants to be called."""

    arrays: str  # "numpy" or "torch"
    batched: bool


class Custom(Precoder):
    """This precoder wraps a function or a torch module of yours, and checks each x that it gives.

    The function is called as `function(s, H, noise_var)`, where `noise_var` is a float. It may
    return `(x, beta)` in place of x, but the receiver decides which β is used. With OFDM, it gets
    s [B, S, K] and H [B, S, K, N], and must give the time samples x [B, F, N].

    Args:
        function: the function or module that precodes.
        name: the label of its results. None takes the name of the function or of its class.
        arrays: "numpy" or "torch", the kind of arrays that it takes. None finds out by a trial
            call, or takes "torch" for a module.
        batched: True if it maps a batch s [B, K] and H [B, K, N] to x [B, N], and False if it maps
            one s [K] and H [K, N] to x [N]. None finds out by a trial call.
        quantised: whether x must be on the alphabet. If False, x may take any values, and the power
            limit applies to the mean.
        common: the options of `Precoder`.

    Example:
        >>> import numpy as np
        >>> def matched(s, H, noise_var):  # s [K] and H [K, N] give x [N]
        ...     return H.conj().T @ s / np.linalg.norm(H)
        >>> mine = ide2net.Custom(matched, quantised=False)
        >>> rows = ide2net.simulate({"mine": mine}, max_channels=256, progress=False)
        >>> rows.ber.round(1).tolist()
        [0.1]
    """

    thread_safe = False
    takes_fine_dacs = True

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        name: str | None = None,
        arrays: str | None = None,
        batched: bool | None = None,
        quantised: bool = True,
        **common: Any,
    ) -> None:
        if not callable(function):
            raise InputError(f"{function!r} is no precoder: give a name, a function or a module.")
        self.take_form_for(waveform_of(common.get("waveform") or "narrowband"))
        self.quantised = quantised
        unwrapped = getattr(function, "func", function)  # of a functools.partial
        self.name = name or getattr(unwrapped, "__name__", type(unwrapped).__name__)
        super().__init__(**common)  # its checks need the two above
        self.function = function
        self.layers = getattr(function, "T", None)

        if arrays is not None:
            kinds_of_array = [one_of("arrays", arrays, ("numpy", "torch"))]
        else:
            kinds_of_array = ["torch"] if isinstance(function, nn.Module) else ["numpy", "torch"]
        batchings = [True, False] if batched is None else [batched]
        # Those that may be right. Views of this precoder share the list, so it is cut in place.
        self._conventions = [_Convention(kind, b) for b in batchings for kind in kinds_of_array]

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        C, V = s.shape[:2]
        s = s.flatten(0, 1)
        noise_var = noise_var.flatten()
        channel_of_row = torch.arange(C * V, device=s.device) // V
        if len(self._conventions) > 1:
            self._conventions[:] = [self._find_convention(s[:1], H[:1], float(noise_var[0]))]
        if self._conventions[0].arrays == "numpy" and not s.is_cpu:
            problem = f"{self.name} takes NumPy arrays, so it runs on the CPU."
            warnings.warn(problem, MismatchWarning, stacklevel=2)

        x = s.new_zeros(C * V, *self.waveform.samples, H.shape[-1])
        rows_at_once = max(1, _ENTRIES_AT_ONCE // H[0].numel())
        for value in noise_var.unique():  # the function takes one noise variance for its batch
            for rows in (noise_var == value).nonzero()[:, 0].split(rows_at_once):
                channels = H[channel_of_row[rows]]
                x[rows] = self._call(self._conventions[0], s[rows], channels, float(value))
        if not (self.training and x.requires_grad):  # while it trains, it may send soft values
            with uncounted():
                check_output(self, x.detach())
        return x.unflatten(0, (C, V))

    def _call(self, convention: _Convention, s: Tensor, H: Tensor, noise_var: float) -> Tensor:
        """Precode a batch s [B, K] and H [B, K, N], at once or vector by vector."""
        if convention.batched:
            return self._call_once(convention.arrays, s, H, noise_var)
        problems = zip(s, H, strict=True)
        return torch.stack([self._call_once(convention.arrays, *p, noise_var) for p in problems])

    def _call_once(self, arrays: str, s: Tensor, H: Tensor, noise_var: float) -> Tensor:
        if arrays == "torch":
            output = self.function(s, H, noise_var)
        else:
            output = self.function(to_numpy(s), to_numpy(H), noise_var)
        is_pair = isinstance(output, tuple) and len(output) == 2
        x = output[0] if is_pair else getattr(output, "x", output)

        batch = s.shape[: -1 - len(self.waveform.axes)]
        wanted = [*batch, *self.waveform.samples, H.shape[-1]]
        shape = list(getattr(x, "shape", ()))
        if shape != wanted:
            raise InputError(
                f"{self.name} returned {type(x).__name__} of shape {shape} for s "
                f"{list(s.shape)} and H {list(H.shape)}: it must return x of shape {wanted}."
            )
        return (x if isinstance(x, Tensor) else torch.from_numpy(np.array(x))).to(s)

    def _find_convention(self, s: Tensor, H: Tensor, noise_var: float) -> _Convention:
        """Try each convention on copies of one problem, and return the first that works."""
        # A batch size unlike K and N, so that code for one vector cannot pass for batched code.
        size = next(size for size in (3, 5, 7, 9) if size not in H.shape[1:])
        failures: list[Exception] = []
        for convention in self._conventions:
            try:
                with warnings.catch_warnings(action="ignore"):
                    self._call(convention, torch.cat([s] * size), torch.cat([H] * size), noise_var)
            except Exception as error:  # the user's code may fail in any way on the wrong arrays
                failures.append(error)
            else:
                return convention
        if explained := [failure for failure in failures if isinstance(failure, InputError)]:
            raise explained[0]
        reasons = dict.fromkeys(f"{type(e).__name__}: {e}".splitlines()[0] for e in failures)
        raise InputError(
            f"{self.name}(s, H, noise_var) fails on NumPy and on torch arrays, batched or not "
            f"({'; '.join(reasons)}). Set its arrays and batched options to see the traceback."
        ) from failures[0]
