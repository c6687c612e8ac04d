"""GEMM (Shao, Li, Ma and So, 2019) is a 1-bit precoder that aims for the fewest symbol errors."""

import math
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import torch
from torch import Tensor

from ide2net.errors import MismatchWarning, real_number, switch
from ide2net.link.constellations import Constellation
from ide2net.precoders.core.algebra import TINY, energy, inner, mean_power, reciprocal
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.counting import uncounted
from ide2net.precoders.core.shapes import to_numpy
from ide2net.precoders.core.unfolded import layer_count

_GAIN_SCALE = 0.1  # of the unknown that shifts the gain, which the margins are very sensitive to
_LARGEST_SHIFT = 3.0  # the gain would run away if all symbols were inner ones, or all outer ones
_ABSENT = 1e4  # is added to the margin from a threshold that does not exist

# The line search.
_LONGER = 1.1
_SHORTER = 0.5
_LONGEST_STEP = 1e4
_ROUNDING_ERROR = 1e-6  # of the cost

_ROUND_EVERY = 10  # iterations


class Point(NamedTuple):
    """The unknowns of B problems on each of C channels, with the margins that they give."""

    u: Tensor  # [C, B, 2N for each vector], the real and imaginary parts of x, from −1 to 1
    shift: Tensor  # [C, B, 1], which moves the gain q away from its least-squares fit
    margins: Tensor  # [C, B, thresholds]

    def towards(self, other: "Point", share: Tensor | float) -> "Point":
        """Go this share of the way to another point. Margins are linear, so they can go along."""
        pairs = zip(self, other, strict=True)
        return Point(*(torch.lerp(mine, its, share) for mine, its in pairs))


class Gemm(Precoder):
    """GEMM maximises the least margin of any user from a decision threshold, for QAM or PSK.

    The name stands for gradient-extrapolated majorisation-minimisation. This form follows the idea
    of the paper, as no code of its authors was found. The schedule and the defaults are our own.

    Let u hold the real and imaginary parts of x, in units of the DACs' level. The users decide as
    if they received q·s, with a gain q that GEMM chooses too. A margin is the distance of a user's
    Hx from a threshold next to its symbol. Over q and the box −1 ≤ u ≤ 1, GEMM minimises::

        τ·log Σ exp(−margin/τ) − λ/2·‖u‖²

    The first term is a smooth form of the least margin, negated. The second drives u to a corner,
    as λ rises from 0 with the square of the iteration's number. Each iteration replaces it by its
    tangent, and takes one projected gradient step with Nesterov's momentum. A backtracking line
    search sets the step size, and each of its trials counts as an iteration.

    Every tenth iterate is rounded, and the output is the best of those. It does not depend on the
    noise, and has no gradient. With QAM, β* is not 1/q, so `receiver=best` suits GEMM better.

    Args:
        iterations: the number of iterations, each with two products with H.
        smoothing: τ, in units of 1/√N for a channel of unit mean power. That is about what one
            flipped sign changes of a margin.
        penalty: the last λ, in the same units.
        fit_gain: True holds q at the least-squares fit of q·s to Hx. That is this project's
            variation, for users who scale by β* or estimate their gain.
        block_gain: whether the vectors of a coherence block are one problem with one q, if the
            receiver keeps its gain for so long.
        common: the options of `Precoder`. Its `modulation` gives the thresholds.
    """

    name = "gemm"
    one_bit_only = True
    uses_modulation = True
    uses_noise = False
    layers: int

    def __init__(
        self,
        *,
        iterations: int = 400,
        smoothing: float = 0.6,
        penalty: float = 0.35,
        fit_gain: bool = False,
        block_gain: bool = True,
        **common: Any,
    ) -> None:
        super().__init__(**common)
        self.layers = layer_count("iterations", iterations)
        self.smoothing = real_number("smoothing", smoothing, 0.01, 100)
        self.penalty = real_number("penalty", penalty, 0, 100)
        self.fit_gain = switch("fit_gain", fit_gain)
        self.block_gain = switch("block_gain", block_gain)

    @property
    def block(self) -> int:  # type: ignore[override]
        """The number of vectors in a row that share one gain q."""
        is_psk = self.constellation.phases > 0
        if self.block_gain and self.receiver.keeps_gain and not is_psk:
            return self.receiver.coherence
        return 1

    @torch.no_grad()
    def definition(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Tensor:
        with uncounted():
            self._check_qam(s)
        C, V, _ = s.shape
        problem = self.problem(s, H)
        best = problem.origin().u
        least_cost = torch.full_like(best[..., :1], torch.inf)
        for t, point in enumerate(self.iterates(problem), start=1):
            if t % _ROUND_EVERY == 0 or t == self.layers:
                corner = (point.u >= 0).to(best.dtype) * 2 - 1
                cost = problem.cost(problem.point(corner, point.shift))
                best = torch.where(cost < least_cost, corner, best)
                least_cost = torch.minimum(cost, least_cost)
        return self.project(torch.view_as_complex(best.reshape(C, V, -1, 2)))

    def problem(self, s: Tensor, H: Tensor) -> "Margins":
        """Set up the smooth cost, with one problem for each run of vectors that share a gain.

        Args:
            s: the symbols, [C, V, K].
            H: the channels, [C, K, N].

        Returns:
            The margins as a function of the unknowns, with their cost and its gradient.
        """
        C, _, K = s.shape
        N = H.shape[-1]
        s_blocks = s.reshape(C, -1, self.block * K)
        A = H * reciprocal((2 * N * mean_power(H)).sqrt())
        tau = self.smoothing / math.sqrt(N)
        gain_scale = 0.0 if self.fit_gain else _GAIN_SCALE / math.sqrt(self.block)
        return Margins(s_blocks, A, self.constellation, tau, gain_scale)

    def iterates(self, problem: "Margins") -> Iterator[Point]:
        """Run the iterations from u = 0.

        Args:
            problem: the smooth cost, to which the penalty is added here.

        Returns:
            An iterator over the points in the box, one for each iteration.
        """
        last_penalty = self.penalty / math.sqrt(problem.N) / self.block
        largest_shift = _LARGEST_SHIFT * math.sqrt(self.block)
        point = previous = problem.origin()
        step = torch.ones_like(point.shift)
        for t in range(self.layers):
            penalty = last_penalty * (t / self.layers) ** 2
            momentum = t / (t + 3)
            ahead = point.towards(previous, -momentum)
            by_u, by_shift = problem.gradient(ahead)
            u = ahead.u - step * (by_u - penalty * point.u)
            shift = ahead.shift - step * by_shift
            trial = problem.point(u.clamp(-1, 1), shift.clamp(-largest_shift, largest_shift))

            # The step stands if the cost stays under the parabola that this step size assumes.
            moved = trial.u - ahead.u
            shifted = trial.shift - ahead.shift
            linear = inner(by_u, moved) + by_shift * shifted
            quadratic = (inner(moved, moved) + shifted**2) / (2 * step)
            parabola = problem.cost(ahead) + linear + quadratic
            stands = problem.cost(trial) <= parabola + _ROUNDING_ERROR

            # A problem whose step failed stays as it is, and tries again with a shorter one.
            share = stands.to(step.dtype)
            previous = previous.towards(point, share)
            point = point.towards(trial, share)
            step = torch.where(stands, _LONGER * step, _SHORTER * step).clamp(max=_LONGEST_STEP)
            yield point

    def _check_qam(self, s: Tensor) -> None:
        """Warn of symbols for which the thresholds are wrong. The caller checks those of PSK."""
        if self.constellation.phases:
            return
        symbols = to_numpy(s)
        if not self.constellation.holds(symbols[symbols != 0]):
            warnings.warn(
                f"gemm is built for {self.constellation.name}, and s holds other symbols, which "
                "raises the error rate: set its modulation.",
                MismatchWarning,
                stacklevel=2,
            )


class Margins:
    """The users' margins as a linear function of GEMM's unknowns, and the smooth cost on them.

    A threshold is the line Re(conj(normal)·z) = q·offset, whose normal points to the symbol.

    Args:
        s: the symbols of B problems on each channel, [C, B, K for each vector].
        A: the channels from u to the users, [C, K, N].
        constellation: the one that s is from.
        tau: τ, the width over which the least margin is smoothed.
        gain_scale: q is the least-squares fit plus this times the unknown shift.
    """

    def __init__(
        self, s: Tensor, A: Tensor, constellation: Constellation, tau: float, gain_scale: float
    ) -> None:
        self.C, self.K, self.N = A.shape
        self.A = A
        self.A_conj = A.conj().resolve_conj()
        self.tau = tau
        self.gain_scale = gain_scale
        self.fit = s * reciprocal(inner(s, s))  # the least-squares q is Re(fitᴴz)
        thresholds = _sector_edges if constellation.phases else _grid_lines
        self.normals, offsets, exists = thresholds(s[..., None, :], constellation)
        self.offsets = offsets.flatten(2)
        self.absent = _ABSENT * (~exists).flatten(2).to(offsets.dtype)

    def origin(self) -> Point:
        """Return the centre of the box."""
        C, B, symbols = self.fit.shape
        u = self.offsets.new_zeros(C, B, symbols // self.K * 2 * self.N)
        return self.point(u, u[..., :1])

    def point(self, u: Tensor, shift: Tensor) -> Point:
        """Return these unknowns with their margins."""
        x = torch.view_as_complex(u.reshape(self.C, -1, self.N, 2))
        z = (x @ self.A.mT).reshape(self.fit.shape)
        q = inner(self.fit, z) + self.gain_scale * shift
        along_normals = (self.normals.conj() * z[..., None, :]).real.flatten(2)
        return Point(u, shift, along_normals - q * self.offsets)

    def cost(self, point: Point) -> Tensor:
        """Return τ·log Σ exp(−margin/τ), [C, B, 1]."""
        exponents = self._exponents(point)
        # This is logsumexp, which torch takes several times as long for if terms underflow.
        largest_weight = exponents.softmax(-1).amax(-1, keepdim=True)
        return self.tau * (exponents.amax(-1, keepdim=True) - largest_weight.log())

    def gradient(self, point: Point) -> tuple[Tensor, Tensor]:
        """Return the derivatives of the cost by u and by the shift."""
        weights = self._exponents(point).softmax(-1)  # the least margins have nearly all of it
        by_q = inner(weights, self.offsets)
        weighted_normals = weights.reshape(self.normals.shape) * self.normals
        by_z = by_q * self.fit - weighted_normals.sum(-2)
        by_x = by_z.reshape(self.C, -1, self.K) @ self.A_conj
        return torch.view_as_real(by_x).reshape(point.u.shape), self.gain_scale * by_q

    def _exponents(self, point: Point) -> Tensor:
        return (point.margins + self.absent) / -self.tau


def _grid_lines(s: Tensor, qam: Constellation) -> tuple[Tensor, Tensor, Tensor]:
    """Return the normals and offsets of four thresholds around each symbol, and which exist.

    The symbols are [..., 1, K], and each result is [..., 4, K].
    """
    half_spacing = qam.regions.spacing / 2
    last_threshold = half_spacing * (len(qam.regions.flips) - 2)
    normals = s.new_tensor([[1], [-1], [1j], [-1j]]) * torch.ones_like(s)
    position = (normals.conj() * s).real
    return normals, position - half_spacing, position > -last_threshold


def _sector_edges(s: Tensor, psk: Constellation) -> tuple[Tensor, Tensor, Tensor]:
    """Do the same for the two edges of each symbol's sector, which pass through the origin."""
    sine = math.sin(math.pi / psk.phases)
    cosine = math.cos(math.pi / psk.phases)
    direction = s / energy(s).clamp(min=TINY).sqrt()
    normals = s.new_tensor([[complex(sine, cosine)], [complex(sine, -cosine)]]) * direction
    return normals, torch.zeros_like(normals.real), energy(normals) > 0
