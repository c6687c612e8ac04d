"""The 1-bit precoder C2PO, and NNO-C2PO, which learns C2PO's two scalars for each layer.

C2PO is by Castañeda et al. (2017), and NNO-C2PO by Balatsoukas-Stimming et al. (2019).

Tensors hold C channels H [C, K, N], from N antennas to K users, with V symbol vectors
s [C, V, K] on each. Vectors are rows, so Hx is written `x @ H.mT` and Hᴴe is `e @ H.conj()`.
"""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import switch
from ide2net.kernels import gradients
from ide2net.kernels.biconvex import c2po
from ide2net.kernels.gradients.c2po import c2po_gradient
from ide2net.kernels.simd import groups
from ide2net.kernels.spectral_norm import relative_squared_norms
from ide2net.link.state import ChannelState
from ide2net.precoders.core.algebra import TINY, inner, mean_power, relative_squared_norm
from ide2net.precoders.core.projection import by_parts
from ide2net.precoders.core.shapes import Solution
from ide2net.precoders.core.unfolded import Scalar, Unfolded, Values, layer_count

# The default step size, in units of 1/‖H‖₂². At N=128 and K=16 it is the authors' τ = 2⁻⁷.
_RELATIVE_TAU = 2**-7 * (128**0.5 + 16**0.5) ** 2


class C2poLayers(Unfolded):
    """The iteration that C2PO and NNO-C2PO share with C3PO, their sibling for eight phases.

    It looks for the x whose received signal Hx is closest to some multiple of the symbols s. That
    is, it minimises the interference ‖Ax‖², with A = (I − ssᴴ/‖s‖²)H. The 1-bit constraint is
    relaxed to a box, in which the real and imaginary parts of x run from −1 to 1.

    From x = Hᴴs, each layer does::

        x ← x − τ·AᴴAx    a gradient step of size τ
        x ← clip(ρ·x)     ρ > 1 pushes x towards the corners, and clip keeps it in the box

    The output is Π(x), the nearest point of the alphabet for each antenna. The noise variance
    plays no part.

    Attributes:
        relative: whether the first x is divided by the RMS of H, and τ is in units of 1/‖H‖₂².
            Then the scale of H does not matter. Otherwise τ applies to H as it is.
        measure_norm: how a relative τ finds ‖H‖₂. Independent entries would give (√N + √K) times
            the RMS of H. False takes that value, and True the measured norm where it is larger.
    """

    one_bit_only = True
    uses_noise = False
    scalars: ClassVar = {  # training moves their logarithms, at half the usual pace
        "tau": Scalar("log", step=0.5),
        "rho": Scalar("log", step=0.5),
    }
    relative = True
    measure_norm = True

    @property
    def revision(self) -> int:  # type: ignore[override]
        """The version of its results, which keeps stored sums apart from those of another."""
        return 2 if self.relative and self.measure_norm else 1

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        """Run the iteration in torch.

        Args:
            s: the symbols, [C, V, K].
            H: the channels, [C, K, N].
            noise_var: σ², which plays no part.

        Returns:
            x [C, V, N] on the alphabet.
        """
        N = H.shape[2]
        start_scale, step_unit = self._start_scale_and_step_unit(H)
        H_conj = H.conj().resolve_conj()

        x = (start_scale * s) @ H_conj
        for tau, rho in self.by_layer().T:  # one layer after another
            step_size = tau * step_unit
            interference = remove_signal(s, x @ H.mT)  # Ax
            x = x - (step_size * interference) @ H_conj
            x = self._confine(x, rho)

        # The box has its corners at ±1 ± j, and the alphabet at (±1 ± j)/√(2N).
        return self.project(x / (2 * N) ** 0.5)

    def _start_scale_and_step_unit(self, H: Tensor) -> tuple[Tensor, Tensor]:
        """Return the factors on the first x and on τ. Both are 1 unless τ is `relative`.

        If it is, they are 1/√(mean |H|²) and 1/‖H‖₂² for each channel, [C, 1, 1].
        """
        if not self.relative:
            return torch.ones(()), torch.ones(())
        _, K, N = H.shape
        power = mean_power(H)
        # These two are ‖H‖₂² over the mean power.
        if_independent = (N**0.5 + K**0.5) ** 2
        relative_norm: Tensor | float = if_independent
        if self.measure_norm:
            relative_norm = relative_squared_norm(H).clamp(min=if_independent)
        start_scale = power**-0.5
        step_unit = 1 / (power * relative_norm)
        return start_scale, step_unit

    def _confine(self, x: Tensor, rho: Tensor) -> Tensor:
        """Push x outwards by ρ and clip it to the box. C3PO has an octagon instead."""
        return clip_to_box(rho * x)

    def fast(
        self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray, scalars: np.ndarray
    ) -> Solution:
        """Run the same iteration compiled, once for each of P sets of scalars.

        Args:
            s: the symbols, [C, V, K].
            state: the channels, with what has been computed of them.
            noise_var: σ², which plays no part.
            scalars: the sets of τ and ρ, [P, 2, layers].

        Returns:
            A `Solution` with x [C, V, P, N] and Hx [C, V, P, K].
        """
        # A problem is one vector with one set of scalars. The kernel can measure ‖H‖₂² itself, but
        # would repeat that for each problem on a channel.
        problems_per_channel = s.shape[1] * len(scalars)
        norms = None
        if self.relative and self.measure_norm and problems_per_channel > 1:
            norms = relative_squared_norms(state.H)
        x, z = groups.run(
            c2po,
            groups.Problems(s, state.H, noise_var),
            self.alphabet.for_kernel(state.N),
            self.relative,
            self.measure_norm,
            of_channel=norms,
            scalars=scalars,
        )
        return Solution(x, z)


class C2po(C2poLayers):
    """C2PO: the iteration of `C2poLayers`, with a τ and a ρ that are set and not learned.

    Args:
        iterations: the number of iterations.
        tau: the step size τ, as one number or one for each iteration. A value that is given
            applies to H as it is. None takes 1.83/‖H‖₂², which suits any size and scale of H.
        rho: the push ρ towards the corners of the box, as one number or one for each iteration.
        common: the options of `Precoder`, and `tries`: keep the best of so many jittered runs.
    """

    name = "c2po"
    has_kernel = True

    def __init__(
        self, *, iterations: int = 24, tau: Values | None = None, rho: Values = 1.25, **common: Any
    ) -> None:
        super().__init__(**common)
        self.relative = tau is None
        if tau is None:
            tau = _RELATIVE_TAU
        layers = layer_count("iterations", iterations)
        self.set_scalars(layers, {"tau": tau, "rho": rho})


class NnoC2po(C2poLayers):
    """NNO-C2PO: the iteration of `C2poLayers` as a network that learns each layer's τ and ρ.

    Its τ is always in units of 1/‖H‖₂², so that its weights suit channels of any scale.

    Args:
        T: the number of layers.
        tau: the step size τ before training, as one number or one for each layer.
        rho: the push ρ before training, likewise.
        measure_norm: False takes ‖H‖₂ as √N + √K, which holds for independent entries alone.
        tied: whether all layers share one τ and one ρ.
        frozen: the names of the scalars that training leaves as they are.
        common: the options of `Precoder`, and `tries`: keep the best of so many jittered runs.
    """

    name = "nno_c2po"
    has_kernel = True
    learned = True

    def __init__(
        self,
        *,
        T: int = 20,
        tau: Values = _RELATIVE_TAU,
        rho: Values = 1.25,
        measure_norm: bool = True,
        tied: bool = False,
        frozen: Sequence[str] = (),
        **common: Any,
    ) -> None:
        super().__init__(**common)
        self.measure_norm = switch("measure_norm", measure_norm)
        layers = layer_count("T", T)
        self.set_scalars(layers, {"tau": tau, "rho": rho}, tied, frozen)

    @property
    def has_gradient_kernel(self) -> bool:
        return type(self) is NnoC2po

    def scalar_gradient(
        self, s: np.ndarray, state: ChannelState, scalars: np.ndarray, width: float, d_x: np.ndarray
    ) -> np.ndarray:
        norms = relative_squared_norms(state.H) if self.measure_norm else np.zeros(len(state.H))
        return gradients.run(
            c2po_gradient, s, state.H, d_x, width, of_channel=norms, scalars=scalars
        )


def remove_signal(s: Tensor, z: Tensor) -> Tensor:
    """Return (I − ssᴴ/‖s‖²)z, which is z [..., K] without its component along s [..., K]."""
    correlation = (s.conj() * z).sum(-1, keepdim=True)
    signal = s * correlation / inner(s, s).clamp(min=TINY)
    return z - signal


def clip_to_box(x: Tensor) -> Tensor:
    """Clip the real and imaginary parts of x to the range from −1 to 1."""
    return by_parts(lambda part: part.clamp(-1, 1), x)
