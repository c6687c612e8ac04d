"""The precoder IDE2, and IDE2-Net, which learns IDE2's two scalars for each layer.

IDE2 is by Wang, Wen, Jin and Tsai (2018). IDE2-Net is by He et al. (2020), "the paper" below.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from torch import Tensor

from ide2net.errors import one_of
from ide2net.kernels import gradients
from ide2net.kernels.gradients.ide2 import ide2_gradient
from ide2net.kernels.ide2 import ide2
from ide2net.kernels.simd import groups
from ide2net.link.state import ChannelState
from ide2net.precoders.core.algebra import column_weights
from ide2net.precoders.core.inner_beta import InnerBeta
from ide2net.precoders.core.shapes import Solution
from ide2net.precoders.core.unfolded import Scalar, Unfolded, Values, layer_count


class Ide2Layers(Unfolded):
    """The iteration that IDE2 and IDE2-Net share: equations (17) to (20) of the paper.

    It minimises the interference ‖s − H̃x‖² over the alphabet, with H̃ = βH. In place of IDE's
    LMMSE estimator it has W_u = diag(H̃ᴴH̃)⁻¹H̃ᴴ, so a layer inverts nothing. From x_d = 0::

        r   ← x_d + γ·W_u(s − H̃x_d)    a step of size γ
        x   ← Π(r)                     the nearest point of the alphabet for each antenna
        x_d ← α·x_d + (1 − α)·x        the iterate, damped by α

    A subclass calls `set_scalars` with γ and α, and `set_loop` to choose β and the output.
    """

    needs_inverse = True
    scalars: ClassVar = {
        "gamma": Scalar("log"),
        "alpha": Scalar("log_complement"),
    }

    def set_loop(self, beta: str, beta0: float | None, output: str) -> None:
        """Choose the β inside the iteration, and what the iteration returns.

        Args:
            beta: "fixed", "adaptive" or "zf". See `InnerBeta`.
            beta0: a β to start from, in place of the one that follows from H.
            output: "last" for the last projection x, as in the paper's Algorithm 1, or "damped"
                for Π(x_d), as in its network.
        """
        self.inner_beta = InnerBeta(beta, beta0, self.alphabet.bussgang_gain)
        self.project_damped = one_of("output", output, ("last", "damped")) == "damped"

    @cached_property
    def uses_noise(self) -> bool:  # type: ignore[override]
        return self.inner_beta.adaptive

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        N = H.shape[2]
        beta = self.inner_beta.start(H)
        # Vectors are rows, so Hx is x @ Hᵀ. The paper's W_u(s − βHx) is W_u(s/β − Hx) here.
        W_u = column_weights(H) * H.conj()

        x = x_d = s.new_zeros(*s.shape[:2], N)
        for t, (gamma, alpha) in enumerate(self.by_layer().T, start=1):
            residual = s / beta - x_d @ H.mT
            r = x_d + (gamma * residual) @ W_u
            x = self.project(r)
            x_d = alpha * x_d + (1 - alpha) * x
            beta = self.inner_beta.after(t, self.layers, beta, s, H, x, noise_var)
        return self.project(x_d) if self.project_damped else x

    def fast(
        self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray, scalars: np.ndarray
    ) -> Solution:
        def run(beta: np.ndarray, zf_factor: float = 0.0) -> Solution:
            """With a `zf_factor`, the kernel writes β_ZF into `beta` and uses that multiple."""
            x, z = groups.run(
                ide2,
                groups.Problems(s, state.H, noise_var),
                self.alphabet.for_kernel(state.N),
                self.inner_beta.adaptive,
                self.project_damped,
                zf_factor,
                of_channel=beta,
                scalars=scalars,
            )
            return Solution(x, z)

        problems_per_channel = s.shape[1] * len(scalars)
        if problems_per_channel == 1 and self.inner_beta.beta0 is None:
            solution = state.finding_beta_zf(lambda beta_zf: run(beta_zf, self.inner_beta.factor))
            if solution is not None:
                return solution
        return run(self.inner_beta.start_for_kernel(state))


class Ide2(Ide2Layers):
    """IDE2, the paper's Algorithm 1: the iteration of `Ide2Layers`, with a set γ and α.

    Args:
        iterations: the number of iterations.
        gamma: the step size γ, as one number or one for each iteration.
        alpha: the damping α, likewise.
        beta: how β is chosen: "fixed", "adaptive" or "zf". See `InnerBeta`.
        beta0: a β to start from, in place of the one that follows from H.
        output: "last" returns the last projection x, and "damped" returns Π(x_d).
        common: the options of `Precoder`, and `tries` of `Unfolded`.
    """

    name = "ide2"
    has_kernel = True

    def __init__(
        self,
        *,
        iterations: int = 100,
        gamma: Values = 1.0,
        alpha: Values = 0.95,
        beta: str = "fixed",
        beta0: float | None = None,
        output: str = "last",
        **common: Any,
    ) -> None:
        super().__init__(**common)
        layers = layer_count("iterations", iterations)
        self.set_scalars(layers, {"gamma": gamma, "alpha": alpha})
        self.set_loop(beta, beta0, output)

    def label(self) -> str:
        name = "ide2_adaptive" if self.inner_beta.adaptive else "ide2"
        return super().label().replace("ide2", name)


class Ide2Net(Ide2Layers):
    """IDE2-Net: the iteration of `Ide2Layers` as a network that learns each layer's γ and α.

    Args:
        T: the number of layers.
        gamma: the step size γ before training, as one number or one for each layer.
        alpha: the damping α before training, likewise.
        beta: how β is chosen: "fixed", "adaptive" or "zf". See `InnerBeta`.
        beta0: a β to start from, in place of the one that follows from H.
        output: "damped" returns Π(x_d), and "last" returns the last projection x.
        tied: whether all layers share one γ and one α.
        frozen: the names of the scalars that training leaves as they are.
        common: the options of `Precoder`, and `tries` of `Unfolded`.
    """

    name = "ide2net"
    has_kernel = True
    learned = True

    def __init__(
        self,
        *,
        T: int = 20,
        gamma: Values = 1.0,
        alpha: Values = 0.95,
        beta: str = "fixed",
        beta0: float | None = None,
        output: str = "damped",
        tied: bool = False,
        frozen: Sequence[str] = (),
        **common: Any,
    ) -> None:
        super().__init__(**common)
        layers = layer_count("T", T)
        self.set_scalars(layers, {"gamma": gamma, "alpha": alpha}, tied, frozen)
        self.set_loop(beta, beta0, output)

    @property
    def revision(self) -> int:  # type: ignore[override]
        """The version of its results. It is higher for finer DACs, whose weights came later."""
        return 2 if self.alphabet.levels > 2 else 1

    @property
    def has_gradient_kernel(self) -> bool:
        return type(self) is Ide2Net and not self.inner_beta.adaptive

    def scalar_gradient(
        self, s: np.ndarray, state: ChannelState, scalars: np.ndarray, width: float, d_x: np.ndarray
    ) -> np.ndarray:
        return gradients.run(
            ide2_gradient,
            s,
            state.H,
            d_x,
            self.alphabet.for_kernel(state.N),
            self.project_damped,
            width,
            of_channel=self.inner_beta.start_for_kernel(state),
            scalars=scalars,
        )
