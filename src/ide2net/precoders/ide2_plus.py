"""IDE2-Net+, this project's extension of IDE2-Net. It is not in the paper."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import switch
from ide2net.kernels.ide2_plus import BETA_CAP, OUTER, ide2_plus
from ide2net.kernels.simd import groups
from ide2net.kernels.simd.products import TILE
from ide2net.link.state import ChannelState
from ide2net.precoders.core.algebra import TINY, beta_zf, column_weights, inner, mean_power
from ide2net.precoders.core.shapes import Solution
from ide2net.precoders.core.unfolded import Scalar, Unfolded, Values, layer_count


class Ide2NetPlus(Unfolded):
    """Two products with H a layer, as in IDE2-Net, and six scalars.

    From x = e = 0 and q = G/β (G is the Bussgang gain), with z = Hx and hₙ a column of H:

        q ← q + ν·(c·m·Re(sᴴz)/‖s‖² − q)    the gain to aim for; q ← c·q in the first layer
        e ← q·s − z + κ·e                   the miss, with memory
        e ← ω·e                             only where an outermost symbol coordinate is overshot
        for each antenna n in turn:
            xₙ ← soft_λ(xₙ + γ·hₙᴴe/‖hₙ‖²),  e ← e − hₙ·(the change of xₙ)

    The output is Π(x). Each antenna sees what those before it did, which is what makes the
    damping α unnecessary. λ is called `sharpness`.

    in_turn: False moves four antennas at once, which overshoots where their columns are alike.
    mmse_gain: m = 1 + Kσ²/‖z‖², and β is β_ZF, but at most 1.5 times its value for independent
        entries: else two users who cannot be told apart drag all gains down. False takes m = 1
        and β = β_ZF.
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
        in_turn: bool = True,
        mmse_gain: bool = True,
        tied: bool = False,
        frozen: Sequence[str] = (),
        **common: Any,
    ) -> None:
        super().__init__(**common)
        self.in_turn = switch("in_turn", in_turn)
        self.mmse_gain = switch("mmse_gain", mmse_gain)
        layers = layer_count("T", T)
        if sharpness is None:
            sharpness = 2.5 if tied else np.geomspace(1, 8, layers).tolist()
        values = (gamma, sharpness, kappa, nu, c, omega)
        self.set_scalars(layers, dict(zip(self.scalars, values, strict=True)), tied, frozen)

    @property
    def uses_noise(self) -> bool:  # type: ignore[override]
        return self.mmse_gain

    @property
    def revision(self) -> int:  # type: ignore[override]
        return 2 if self.in_turn or self.mmse_gain else 1

    def _first_gain(self, H: Tensor) -> Tensor:
        (_, K, N), beta = H.shape, beta_zf(H)
        if self.mmse_gain:
            typical = (K / (mean_power(H) * (N - K + 1))).sqrt()
            beta = beta.minimum(BETA_CAP * typical)
        return self.alphabet.bussgang_gain / beta

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        (_, K, N), q = H.shape, self._first_gain(H)
        at_once = 1 if self.in_turn else TILE
        columns, W_u = H.split(at_once, 2), (column_weights(H) * H.conj()).split(at_once, 2)
        x = list(s.new_zeros(*s.shape[:2], N).split(at_once, 2))
        z = e = torch.zeros_like(s)
        sent, energy = torch.view_as_real(s), inner(s, s).clamp(min=TINY)
        outermost = sent.abs() >= OUTER * sent.abs().amax((2, 3), keepdim=True)
        for t, (gamma, sharpness, kappa, nu, c, omega) in enumerate(self.by_layer().T):
            if self.mmse_gain and t > 0:
                c = c * (1 + K * noise_var / inner(z, z).clamp(min=TINY))
            q = c * q if t == 0 else q + nu * (c * inner(s, z) / energy - q)
            miss = torch.view_as_real(q * s - z + kappa * e)
            e = torch.view_as_complex(
                torch.where(outermost & (miss * sent < 0), omega * miss, miss)
            )
            aim = z + e
            for n in range(len(x)):
                moved = self.project.soft(x[n] + gamma * e @ W_u[n], sharpness, N)
                x[n], e = moved, e - (moved - x[n]) @ columns[n].mT
            z = aim - e
        return self.project(torch.cat(x, 2))

    def fast(
        self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray, scalars: np.ndarray
    ) -> Solution:
        problems, points = groups.Problems(s, state.H, noise_var), self.alphabet.for_kernel(state.N)
        options = (points, self.alphabet.bussgang_gain, self.in_turn, self.mmse_gain)

        def run(beta_zf: np.ndarray, find: bool = True) -> Solution:
            found = groups.run(
                ide2_plus, problems, *options, find, of_channel=beta_zf, scalars=scalars
            )
            return Solution(*found)

        found = state.finding_beta_zf(run) if s.shape[1] * len(scalars) == 1 else None
        return found or run(state.beta_zf, find=False)
