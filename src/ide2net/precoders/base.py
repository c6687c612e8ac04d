"""The interface that every precoder shares."""

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor, nn

from ide2net.errors import InputError, MismatchWarning
from ide2net.link.requirements import require_inverse, require_one_bit
from ide2net.link.state import ChannelState
from ide2net.precoders.algebra import refit
from ide2net.precoders.projection import Projection
from ide2net.precoders.refinement import Refinement
from ide2net.precoders.shapes import Arranged

BY_NAME: dict[str, type["Precoder"]] = {}


class Precoded(NamedTuple):
    x: Any  # [..., N], what the antennas send
    beta: Any  # [...], the factor that users scale by


class Solution(NamedTuple):
    """NumPy results for C channels, V vectors on each, and P sets of learned scalars."""

    x: np.ndarray  # [C, V, P, N]
    z: np.ndarray  # [C, V, P, K], Hx
    beta: np.ndarray | None = None  # [C, V, P], if the method has its own in place of β*


class Precoder(nn.Module):
    """Maps symbols s [..., K] and a channel H [..., K, N] to a transmit vector x [..., N].

    A subclass sets `name` and writes `definition`, the readable torch form. It may add `fast`,
    a kernel with the same result, which then runs on the CPU whenever no gradient is needed.
    """

    name: str
    quantised: bool = True
    needs_inverse: ClassVar[bool] = False  # of HHᴴ, so K ≤ N
    one_bit_only: ClassVar[bool] = False
    thread_safe: ClassVar[bool] = True
    uses_noise: bool = False  # whether `definition` reads noise_var
    revision: int = 1  # raised when its results change, so that old and new sums never mix
    layers: int | None = None
    options: dict[str, Any]  # as given to the constructor

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            BY_NAME[cls.name] = cls

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        precoder = super().__new__(cls)
        vars(precoder)["options"] = options
        return precoder

    def __init__(
        self,
        *,
        alphabet: Any = "1bit",
        refine: str | None = None,
        sweeps: int = 4,
        modulation: str = "16qam",
    ) -> None:
        super().__init__()
        self.project = Projection(alphabet)
        self.alphabet = self.project.alphabet
        if self.one_bit_only:
            require_one_bit(self.name, self.alphabet)
        if refine is not None and not self.quantised:
            raise InputError(f"{self.name} is unquantised, so it cannot be refined: drop refine.")
        self.refinement = Refinement(self.alphabet, refine, sweeps, modulation)
        self.trained_for: dict[str, Any] = {}  # the system, as weights.json records it
        self.recipe: dict[str, Any] = {}

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor | Precoded:
        """s [C, V, K], H [C, K, N], noise_var [C, V, 1] → x [C, V, N], or x with its own β."""
        raise NotImplementedError

    def fast(self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray) -> Solution:
        """s [C, V, K], noise_var [C, V]. Without a kernel, this runs the definition."""
        inputs = [torch.from_numpy(array) for array in (s, state.H, noise_var[..., None])]
        with torch.no_grad():
            out = self.definition(*inputs)
            x, beta = out if isinstance(out, Precoded) else (out, None)
            x, z = (value.numpy()[:, :, None] for value in (x, x @ inputs[1].mT))
        return Solution(x, z, None if beta is None else beta.expand(*s.shape[:2], 1).numpy())

    def solve(self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray) -> Solution:
        """`fast`, then the power limit and refinement."""
        return self.finish(self.fast(s, state, noise_var), s, state, noise_var)

    def finish(
        self, found: Solution, s: np.ndarray, state: ChannelState, noise_var: np.ndarray
    ) -> Solution:
        return Solution(*self.refinement(found.x, s, state.H, noise_var)) if self.edits else found

    def differentiable(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Precoded:
        """`definition`, then the power limit and refinement, which gradients pass unchanged."""
        out = self.definition(s, H, noise_var)
        if isinstance(out, Precoded):
            return Precoded(out.x, out.beta.expand_as(noise_var))
        if self.edits:
            arrays = (v.detach().cpu().numpy() for v in (out[:, :, None], s, H, noise_var[..., 0]))
            edited = torch.from_numpy(self.refinement(*arrays)[0][:, :, 0]).to(out)
            out = self.project(edited) + (out - out.detach())
        return Precoded(out, refit(s, out @ H.mT, noise_var))

    def forward(self, s: Any, H: Any, noise_var: Any) -> Precoded:
        """Leading axes broadcast. NumPy in gives NumPy out, and torch gives torch."""
        given = Arranged(s, H, noise_var)
        s, H, noise_var = given.s, given.H, given.noise_var
        self.check_size(*H.shape[1:])
        self.warn_outside({"N": H.shape[2], "K": H.shape[1], "alphabet": self.alphabet.name})
        tracked = any(tensor.requires_grad for tensor in (s, H, noise_var, *self.parameters()))
        gradient = tracked and torch.is_grad_enabled() and not given.numpy
        if s.numel() == 0:
            x, beta = s.new_empty(*s.shape[:2], H.shape[2]), noise_var
        elif gradient or H.device.type != "cpu" or type(self).fast is Precoder.fast:
            _check_values(s, H.detach().abs().square().mean((1, 2)))
            with torch.set_grad_enabled(gradient):
                x, beta = self.differentiable(s, H, noise_var)
        else:
            x, beta = self._through_kernel(s.detach(), H.detach(), noise_var.detach())
        if self.quantised and self.alphabet.symmetric and bool((beta < 0).any()):
            x, beta = torch.where(beta < 0, -x, x), beta.abs()
        return Precoded(given.restore(x), given.restore(beta[..., 0]))

    def _through_kernel(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Precoded:
        state = ChannelState(H.numpy())
        _check_values(s, torch.from_numpy(state.power))
        found = self.solve(s.numpy(), state, noise_var[..., 0].numpy())
        x, z = torch.from_numpy(found.x[:, :, 0]), torch.from_numpy(found.z[:, :, 0])
        if x.dtype != s.dtype:  # kernels choose points in single precision
            x = self.project(x.to(s.dtype))
            z = x @ H.mT
        return Precoded(x, refit(s, z, noise_var))

    @property
    def edits(self) -> bool:
        """Whether the power limit or refinement may change what `definition` returns."""
        return self.quantised and self.refinement.active

    @property
    def depends_on_noise(self) -> bool:
        """False if one x serves every SNR."""
        return self.uses_noise or self.edits

    def label(self) -> str:
        """The name in results, unless the user gives another."""
        objective = self.refinement.objective
        return f"{self.name}+{objective}" if objective else self.name

    def check_size(self, K: int, N: int) -> None:
        if self.needs_inverse:
            require_inverse(self.name, K, N)

    def warn_outside(self, system: Mapping[str, Any]) -> None:
        trained = self.trained_for.get("labels", {})
        changed = [key for key in system if trained.get(key, system[key]) != system[key]]
        if changed:
            was, now = (", ".join(f"{k}={side[k]}" for k in changed) for side in (trained, system))
            message = f"{self.name} was trained for {was} but is used with {now}."
            warnings.warn(f"{message} Training it again may do better.", MismatchWarning, 2)

    def extra_repr(self) -> str:
        return ", ".join(f"{key}={value!r}" for key, value in self.options.items())


def _check_values(s: Tensor, channel_power: Tensor) -> None:
    if not bool(s.isfinite().all()):
        raise InputError("s holds NaN or infinite values: pass finite symbols.")
    usable = (channel_power > 1e-24) & (channel_power < 1e24)
    if not bool(usable.all()):
        raise InputError(
            f"Channel {int((~usable).nonzero()[0])} of H holds NaN or infinite values, is zero, or "
            "has an RMS outside 1e-12 to 1e12: drop or rescale it."
        )
