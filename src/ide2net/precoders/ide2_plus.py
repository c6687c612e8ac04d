"""IDE2-Net+ is this project's extension of the network IDE2-Net. It is not in IDE2-Net's paper.

IDE2-Net, in `ide2.py`, moves all antennas at once, and damps that step by a factor α.

Tensors hold C channels H [C, K, N], from N antennas to K users, with V symbol vectors
s [C, V, K] on each. Vectors are rows, so Hx is written `x @ H.mT` and Hᴴe is `e @ H.conj()`.
"""

import cmath
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from ide2net.errors import switch
from ide2net.kernels.ide2_plus import BETA_CAP, ide2_plus
from ide2net.kernels.simd import groups
from ide2net.kernels.simd.products import TILE
from ide2net.link.state import ChannelState
from ide2net.precoders.core.algebra import TINY, Array, beta_zf, column_weights, inner, mean_power
from ide2net.precoders.core.constructive import discount_constructive
from ide2net.precoders.core.shapes import Solution, out_of_blocks
from ide2net.precoders.core.unfolded import Scalar, Unfolded, Values, layer_count

_TIED_SHARPNESS = 2.5  # λ before training, if all layers share it


class Ide2NetPlus(Unfolded):
    """IDE2-Net+ is an unfolded coordinate descent with six learned scalars in each layer.

    It looks for an x on the alphabet whose received signal z = Hx is close to q·s: it minimises
    ‖q·s − z‖², and adapts the gain q as it goes.

    Constructive interference is the part of the residual that cannot cause an error, and counts
    only in part. With QAM, it is any real or imaginary part by which z overshoots an outermost
    level of the constellation.

    It starts from x = e = 0 and q = G/β, the gain of quantised zero forcing. G is the alphabet's
    Bussgang gain, and β is β_ZF = √tr((HHᴴ)⁻¹). With hₙ a column of H, and with the factor
    m = 1 + Kσ²/‖z‖² that turns the ZF gain into the MMSE gain, a layer does::

        q ← q + ν·(c·m·Re(sᴴz)/‖s‖² − q)    the gain to aim for; q ← c·q in the first layer
        e ← q·s − z + κ·e                   the residual, with memory
        e ← e − (1 − ω)·constructive(e, s)  only ω of that part remains
        for each antenna n in turn:
            xₙ ← soft_λ(xₙ + γ·hₙᴴe/‖hₙ‖²)
            e  ← e − hₙ·(the change of xₙ)

    The output is Π(x), the nearest point of the alphabet for each antenna. soft_λ is a continuous
    stand-in for Π: for 1-bit DACs, soft_λ(r) clips λ·r to their levels.

    A layer costs two products with H, as in IDE2-Net. Each antenna sees what those before it did,
    which is what makes IDE2-Net's damping α unnecessary.

    The six scalars, `gamma` to `omega`, are the values before training. Each is one number, or
    one for each layer.

    Args:
        T: the number of layers.
        gamma: γ, the size of an antenna's step.
        sharpness: λ, the slope of the soft projection. None rises geometrically from 1 to 8 over
            the layers, or is 2.5 if they are `tied`.
        kappa: κ, the share of the last layer's residual that is carried over.
        nu: ν, how fast q follows the gain that x achieves.
        c: a factor on that gain. Above 1, the layer aims higher than x has reached.
        omega: ω, the share of constructive interference that still counts as an error.
        in_turn: False moves four antennas at once, which overshoots where their columns are alike.
        mmse_gain: False takes m = 1. True also caps β at 1.5 times its value for independent
            entries: two users with nearly the same channel would make it huge, and q tiny.
        sectors: whether, with a PSK `modulation`, all interference that moves a signal deeper into
            its decision sector counts as constructive. Otherwise the rule for QAM applies.
        block_gain: whether, with a `receiver` that keeps its gain through a block of vectors, one
            q serves the block, so that its sums run over the block. PSK does without, since its
            decisions need no gain.
        tied: whether all layers share one value of each scalar.
        frozen: the names of the scalars that training leaves as they are.
        common: the options of `Precoder`, among them `modulation` and `receiver`. With `tries`
            above 1, each vector keeps the best of so many runs with jittered scalars.
    """

    name = "ide2net_plus"
    learned = True
    needs_inverse = True  # of HHᴴ, for β_ZF
    last_sharpness = 8.0  # λ of the last layer before training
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
        sectors: bool = True,
        block_gain: bool = True,
        tied: bool = False,
        frozen: Sequence[str] = (),
        **common: Any,
    ) -> None:
        super().__init__(**common)
        self.in_turn = switch("in_turn", in_turn)
        self.mmse_gain = switch("mmse_gain", mmse_gain)
        self.sectors = switch("sectors", sectors)
        self.block_gain = switch("block_gain", block_gain)
        layers = layer_count("T", T)
        if sharpness is None:
            sharpness = _TIED_SHARPNESS if tied else self._rising_sharpness(layers)
        values = {
            "gamma": gamma,
            "sharpness": sharpness,
            "kappa": kappa,
            "nu": nu,
            "c": c,
            "omega": omega,
        }
        self.set_scalars(layers, values, tied, frozen)

    def _rising_sharpness(self, layers: int) -> list[float]:
        """Return a λ for each layer, so that x is free at first and nearly discrete at the end."""
        return np.geomspace(1, self.last_sharpness, layers).tolist()

    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        """Run the layers in torch.

        Args:
            s: the symbols, [C, V, K].
            H: the channels, [C, K, N].
            noise_var: σ², [C, V, 1].

        Returns:
            x [C, V, N] on the alphabet.
        """
        C, K, N = H.shape
        q = self._first_gain(beta_zf(H), mean_power(H), K, N)

        # These have an item for each antenna, or for each group of antennas that move at once.
        at_once = 1 if self.in_turn else TILE  # which is 4
        columns = H.split(at_once, dim=2)  # hₙ
        filters = (column_weights(H) * H.conj()).split(at_once, dim=2)  # hₙᴴ/‖hₙ‖²
        x = list(s.new_zeros(*s.shape[:2], N).split(at_once, dim=2))

        # The vectors of a block share a gain, so their symbols are joined into one row.
        s_blocks = s.reshape(C, -1, self.block * K)
        z = e = torch.zeros_like(s_blocks)
        for t, (gamma, sharpness, kappa, nu, c, omega) in enumerate(self.by_layer().T):
            block_noise_var = noise_var[:, :: self.block]
            q = self._next_gain(t, q, s_blocks, z, block_noise_var, nu, c)
            e = q * s_blocks - z + kappa * e
            e = discount_constructive(e, s_blocks, self._sector_edge, omega)
            z_plus_e = z + e  # which stays the same while the antennas move

            e = e.reshape(s.shape)
            for n in range(len(x)):
                step = (gamma * e) @ filters[n]
                moved = self.project.soft(x[n] + step, sharpness, N)
                e = e - (moved - x[n]) @ columns[n].mT
                x[n] = moved
            e = e.reshape(s_blocks.shape)

            z = z_plus_e - e  # this is Hx, without a further product with H
        return self.project(torch.cat(x, dim=2))

    def _first_gain(self, beta: Array, power: Array, K: int, N: int) -> Array:
        """Return the q to start from, given each channel's β_ZF and mean power."""
        if self.mmse_gain:
            beta_if_independent = (K / (power * (N - K + 1))) ** 0.5
            beta = beta.clip(max=BETA_CAP * beta_if_independent)
        return self.alphabet.bussgang_gain / beta

    def _next_gain(
        self, t: int, q: Tensor, s: Tensor, z: Tensor, noise_var: Tensor, nu: Tensor, c: Tensor
    ) -> Tensor:
        """Return the q of layer t. The last axis of s and z holds all symbols that share a gain."""
        if t == 0:  # z is still 0, so there is no achieved gain to follow
            return c * q
        factor = c
        if self.mmse_gain:
            m = 1 + s.shape[-1] * noise_var / inner(z, z).clamp(min=TINY)
            factor = c * m
        wanted_gain = factor * inner(s, z) / inner(s, s).clamp(min=TINY)
        return q + nu * (wanted_gain - q)

    @property
    def _sector_edge(self) -> complex:
        """The direction exp(jπ/M) of an edge of M-PSK's sector around 1, or 0 without sectors."""
        if not self.uses_modulation:
            return 0j
        return cmath.exp(1j * cmath.pi / self.constellation.phases)

    @property
    def uses_noise(self) -> bool:  # type: ignore[override]
        return self.mmse_gain

    @property
    def uses_modulation(self) -> bool:  # type: ignore[override]
        """Whether PSK sectors are in use. QPSK needs none: the rule for QAM gives the same."""
        is_psk = self.constellation.phases > 0
        is_qpsk = self.constellation.phases == 4
        return self.sectors and is_psk and not is_qpsk

    @property
    def block(self) -> int:  # type: ignore[override]
        """The number of vectors in a row that share one gain q."""
        is_psk = self.constellation.phases > 0
        if self.block_gain and self.receiver.keeps_gain and not is_psk:
            return self.receiver.coherence
        return 1

    @property
    def variant(self) -> str:  # type: ignore[override]
        """Which 1-bit weights suit it: those for sectors, for blocks, or the plain ones."""
        if self.uses_modulation:
            return "psk"
        if self.block > 1:
            return "block"
        return ""

    @property
    def revision(self) -> int:  # type: ignore[override]
        """The version of its results, which keeps stored sums apart from those of another."""
        if self.alphabet.levels > 2:  # since weights ship for finer DACs
            return 4
        if self.variant:
            return 3
        if self.in_turn or self.mmse_gain:
            return 2
        return 1

    def fast(
        self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray, scalars: np.ndarray
    ) -> Solution:
        """Run the same layers compiled, once for each of P sets of scalars.

        Args:
            s: the symbols, [C, V, K].
            state: the channels, with what has been computed of them.
            noise_var: σ², [C, V].
            scalars: the sets of scalars, [P, scalars, layers].

        Returns:
            A `Solution` with x [C, V, P, N] and Hx [C, V, P, K].
        """
        C, V, K = s.shape
        N = state.N
        block = self.block
        s_blocks = s.reshape(C, -1, block * K)
        problems = groups.Problems(s_blocks, state.H, noise_var[:, ::block])
        # The kernel's usual memory holds one vector of a block. Each further one needs its padded
        # x, and its s, z and e, at two real numbers for each complex one.
        room_per_vector = 2 * (N + TILE + 3 * K)

        def run(beta_zf: np.ndarray, find_beta_zf: bool = True) -> Solution:
            """With `find_beta_zf`, the kernel writes to `beta_zf` instead of reading it."""
            x, z = groups.run(
                ide2_plus,
                problems,
                self.alphabet.for_kernel(N),
                self.alphabet.bussgang_gain,
                self._sector_edge,
                self.in_turn,
                self.mmse_gain,
                find_beta_zf,
                of_channel=beta_zf,
                scalars=scalars,
                width=block * N,  # of one problem's x
                extra_room=(block - 1) * room_per_vector,
            )
            return Solution(out_of_blocks(x, block), out_of_blocks(z, block))

        problems_per_channel = V * len(scalars)
        if problems_per_channel == 1:  # then the kernel may find β_ZF on its way
            solution = state.finding_beta_zf(run)
            if solution is not None:
                return solution
        return run(state.beta_zf, find_beta_zf=False)
