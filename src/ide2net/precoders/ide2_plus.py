"""IDE2-Net+, this project's extension of IDE2-Net. It is not in the paper."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from ide2net.kernels import groups
from ide2net.kernels.ide2_plus import OUTER, ide2_plus
from ide2net.kernels.products import TILE
from ide2net.link.state import ChannelState
from ide2net.precoders.algebra import TINY, beta_zf, column_weights, inner
from ide2net.precoders.base import Solution
from ide2net.precoders.unfolded import Scalar, Unfolded, Values, layer_count


class Ide2NetPlus(Unfolded):
    """Two products with H a layer, as in IDE2-Net, and six scalars.

    From x = e = 0 and q = G/β_ZF (G is the Bussgang gain), with z = Hx and D = diag(HᴴH):

        q ← q + ν·(c·Re(sᴴz)/‖s‖² − q)    the gain to aim for; q ← c·q in the first layer
        e ← q·s − z + κ·e                 the miss, with memory
        e ← ω·e                           only where an outermost symbol coordinate is overshot
        for each group g of four antennas in turn:
            x_g ← soft_λ(x_g + γ·D_g⁻¹H_gᴴe),  e ← e − H_g·(the change of x_g)

    The output is Π(x). Each group sees what the groups before it did, which is what makes the
    damping α unnecessary. λ is called `sharpness`.
    """

    name, learned, needs_inverse = "ide2net_plus", True, True
    scalars: ClassVar = {
        "gamma": Scalar("log", step=0.5),
        "sharpness": Scalar("log", step=0.8),
        "kappa": Scalar(step=0.25),
        "nu": Scalar(step=0.25),
        "c": Scalar("log", step=0.15),
        "omega": Scalar(step=0.5),
    }

    def __init__(
        self,
        *,
        T: int = 20,
        gamma: Values = 0.9,
        sharpness: Values | None = None,
        kappa: Values = 0.5,
        nu: Values = 0.3,
        c: Values = 1.0,
        omega: Values = 0.6,
        tied: bool = False,
        frozen: Sequence[str] = (),
        **common: Any,
    ) -> None:
        super().__init__(**common)
        layers = layer_count("T", T)
        if sharpness is None:
            sharpness = 2.5 if tied else np.geomspace(1, 8, layers).tolist()
        values = (gamma, sharpness, kappa, nu, c, omega)
        self.set_scalars(layers, dict(zip(self.scalars, values, strict=True)), tied, frozen)

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        N, q = H.shape[2], self.alphabet.bussgang_gain / beta_zf(H)
        columns, W_u = H.split(TILE, 2), (column_weights(H) * H.conj()).split(TILE, 2)
        x = list(s.new_zeros(*s.shape[:2], N).split(TILE, 2))
        z = e = torch.zeros_like(s)
        sent, energy = torch.view_as_real(s), inner(s, s).clamp(min=TINY)
        outermost = sent.abs() >= OUTER * sent.abs().amax((2, 3), keepdim=True)
        for t, (gamma, sharpness, kappa, nu, c, omega) in enumerate(self.by_layer().T):
            q = c * q if t == 0 else q + nu * (c * inner(s, z) / energy - q)
            miss = torch.view_as_real(q * s - z + kappa * e)
            e = torch.view_as_complex(
                torch.where(outermost & (miss * sent < 0), omega * miss, miss)
            )
            aim = z + e
            for g in range(len(x)):
                moved = self.project.soft(x[g] + gamma * e @ W_u[g], sharpness, N)
                x[g], e = moved, e - (moved - x[g]) @ columns[g].mT
            z = aim - e
        return self.project(torch.cat(x, 2))

    def population(
        self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray, scalars: np.ndarray
    ) -> Solution:
        problems, points = groups.Problems(s, state.H, noise_var), self.alphabet.for_kernel(state.N)
        beta = state.beta_zf / self.alphabet.bussgang_gain
        return Solution(*groups.run(ide2_plus, problems, points, of_channel=beta, scalars=scalars))
