"""IDE2-Net+, this project's extension of IDE2-Net. It is not in the paper."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from ide2net.kernels import groups
from ide2net.kernels.ide2_plus import OUTER, ide2_plus
from ide2net.link.state import ChannelState
from ide2net.precoders.algebra import TINY, beta_zf, column_weights, inner
from ide2net.precoders.base import Solution
from ide2net.precoders.unfolded import Scalar, Unfolded, Values, layer_count


class Ide2NetPlus(Unfolded):
    """Two products with H a layer, as in IDE2-Net, and seven scalars.

    From x_d = e = 0 and q = G/β_ZF (G is the Bussgang gain), with z = Hx_d and D = diag(HᴴH):

        q   ← q + ν·(c·Re(sᴴz)/‖s‖² − q)      the gain to aim for; q ← c·q in the first layer
        e   ← q·s − z + κ·e                   the miss, with memory
        e   ← ω·e where an outermost symbol coordinate is overshot, which costs no bits
        x_d ← α·x_d + (1 − α)·soft_λ(x_d + γ·D⁻¹Hᴴe)

    The output is Π(x_d). λ is called `sharpness`.
    """

    name, learned, needs_inverse = "ide2net_plus", True, True
    scalars: ClassVar = {
        "gamma": Scalar("log"),
        "alpha": Scalar("log_complement"),
        "sharpness": Scalar("log"),
        "kappa": Scalar(step=0.5),
        "nu": Scalar(step=0.5),
        "c": Scalar("log", step=0.25),
        "omega": Scalar(),
    }

    def __init__(
        self,
        *,
        T: int = 20,
        gamma: Values = 0.5,
        alpha: Values = 0.5,
        sharpness: Values | None = None,
        kappa: Values = 0.3,
        nu: Values = 0.2,
        c: Values = 1.0,
        omega: Values = 1.0,
        tied: bool = False,
        frozen: Sequence[str] = (),
        **common: Any,
    ) -> None:
        super().__init__(**common)
        layers = layer_count("T", T)
        if sharpness is None:
            sharpness = 2.5 if tied else np.geomspace(1.2, 4.5, layers).tolist()
        values = (gamma, alpha, sharpness, kappa, nu, c, omega)
        self.set_scalars(layers, dict(zip(self.scalars, values, strict=True)), tied, frozen)

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        W_u, q = column_weights(H) * H.conj(), self.alphabet.bussgang_gain / beta_zf(H)
        x_d, e = s.new_zeros(*s.shape[:2], H.shape[2]), torch.zeros_like(s)
        sent, energy = torch.view_as_real(s), inner(s, s).clamp(min=TINY)
        outermost = sent.abs() >= OUTER * sent.abs().amax((2, 3), keepdim=True)
        for t, (gamma, alpha, sharpness, kappa, nu, c, omega) in enumerate(self.by_layer().T):
            z = x_d @ H.mT
            q = c * q if t == 0 else q + nu * (c * inner(s, z) / energy - q)
            miss = torch.view_as_real(q * s - z + kappa * e)
            e = torch.view_as_complex(torch.where(outermost & (miss * sent < 0), omega * miss, miss))
            x_d = alpha * x_d + (1 - alpha) * self.project.soft(x_d + gamma * e @ W_u, sharpness)
        return self.project(x_d)

    def population(
        self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray, scalars: np.ndarray
    ) -> Solution:
        problems, points = groups.Problems(s, state.H, noise_var), self.alphabet.for_kernel(state.N)
        beta = state.beta_zf / self.alphabet.bussgang_gain
        return Solution(*groups.run(ide2_plus, problems, points, of_channel=beta, scalars=scalars))
