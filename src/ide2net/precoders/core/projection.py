"""The hard and the soft projection onto an alphabet, in torch."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from ide2net.link import alphabets


def by_parts(function: Callable[[Tensor], Tensor], z: Tensor) -> Tensor:
    """Apply an entrywise real function to the real and imaginary parts of z."""
    parts = torch.view_as_real(z.resolve_conj())
    return torch.view_as_complex(function(parts))


class Projection(nn.Module):
    """The projection Π takes each entry of r [..., N] to the nearest point of the alphabet.

    The alphabet is scaled for N antennas, and sign(0) = +1. Π has no useful gradient, so the
    backward pass is straight-through. While `training=soft` trains a network, Π is a smooth
    function wherever a gradient passes through it, and its `slope` rises from step to step.

    Args:
        alphabet: "1bit" to "12bit" for DACs, phases such as "8psk", or a list of complex points.
        width: with None, the backward pass is the identity. With a number, it has the slope of a
            tanh of that width, in units of 1/√(2N).

    Example:
        >>> import torch
        >>> r = torch.tensor([0.3 - 2j, -0.1 + 0.2j])
        >>> ide2net.Projection("1bit")(r)  # ±1/√(2N) in each part, for N = 2
        tensor([ 0.5000-0.5000j, -0.5000+0.5000j])
    """

    slope: float | None = None  # of the smooth Π, midway between two points; None is the hard Π

    def __init__(self, alphabet: object = "1bit", width: float | None = None) -> None:
        super().__init__()
        self.alphabet = alphabets.alphabet(alphabet)
        self.width = width

    def forward(self, r: Tensor) -> Tensor:
        """Take each entry to the nearest point of the alphabet.

        Args:
            r: a complex tensor [..., N], whose last axis runs over the antennas.

        Returns:
            Π(r), a complex tensor of the same shape.
        """
        N = r.shape[-1]
        if r.requires_grad and self.slope is not None:
            return self._smooth(r, self.slope, N)
        nearest = self._nearest(r.detach(), N)
        if not r.requires_grad:
            return nearest
        surrogate = r if self.width is None else _tanh_surrogate(r, self.width, N)
        # The difference adds nothing to the value, but carries the surrogate's gradient.
        return nearest + (surrogate - surrogate.detach())

    def soft(self, r: Tensor, sharpness: Tensor, N: int) -> Tensor:
        """Apply a continuous stand-in for Π, which approaches it as `sharpness` grows from 1.

        For DACs, each step of the staircase becomes a ramp of that slope; for 1 bit this is
        clip(sharpness·r). For phase shifters, sharpness·r is projected onto the convex hull.

        Args:
            r: a complex tensor of any shape. It may hold only some of the antennas.
            sharpness: λ, a scalar.
            N: the number of antennas, which sets the alphabet's scale.

        Returns:
            A complex tensor of the shape of r, within the convex hull of the alphabet.
        """
        if self.alphabet.levels:
            return by_parts(lambda part: self._ramps(part, sharpness, N), r)
        all_points_are_corners = len(self.alphabet.hull(N)) == len(self.alphabet.unit_points)
        if all_points_are_corners:
            return self._onto_hull(sharpness * r, N)
        # Scaling would never reach the points inside the hull, so r moves towards its nearest one.
        inside = self._onto_hull(r, N)
        nearest = self._nearest(r.detach(), N)
        return inside + (1 - 1 / sharpness) * (nearest - inside)

    def _smooth(self, r: Tensor, slope: float, N: int) -> Tensor:
        """Return the mean of the alphabet's points, each weighted by a Gaussian around r.

        For 1 bit, with the levels ±a, each part of that is a·tanh(slope·r/a).
        """
        if self.alphabet.levels == 2:
            a = self.alphabet.step(N) / 2
            return by_parts(lambda part: a * torch.tanh(slope * part / a), r)
        if self.alphabet.levels:
            return by_parts(lambda part: self._smooth_staircase(part, slope, N), r)
        points = r.new_tensor(self.alphabet.points(N))
        distances = (points[:, None] - points).abs()
        spacing = distances[distances > 0].min()
        offsets = (r[..., None] - points) / spacing
        weights = torch.softmax(-2 * slope * (offsets.real**2 + offsets.imag**2), dim=-1)
        return (weights * points).sum(-1)

    def _smooth_staircase(self, part: Tensor, slope: float, N: int) -> Tensor:
        """Do the same for a DAC's levels, of which only the five nearest have any weight."""
        step = self.alphabet.step(N)
        nearest = self._nearest_level(part.detach(), N)
        levels = nearest[..., None] + step * part.new_tensor([-2, -1, 0, 1, 2])
        exponents = -2 * slope * ((part[..., None] - levels) / step) ** 2
        exists = levels.abs() < step * self.alphabet.levels / 2
        weights = torch.softmax(exponents.masked_fill(~exists, -torch.inf), dim=-1)
        return (weights * levels).sum(-1)

    def _ramps(self, part: Tensor, sharpness: Tensor, N: int) -> Tensor:
        """Apply a DAC's staircase to real values, with a ramp through each of its thresholds."""
        levels = self.alphabet.levels
        step = self.alphabet.step(N)
        if levels == 2:
            return (sharpness * part).clamp(-step / 2, step / 2)
        last_index = levels // 2 - 1
        index = (part.detach() / step + 0.5).floor().clamp(-last_index, last_index)
        threshold = step * index
        ramp = sharpness * (part - threshold)
        return threshold + ramp.clamp(-step / 2, step / 2)

    def _nearest(self, r: Tensor, N: int) -> Tensor:
        """Return Π(r) for the alphabet of N antennas, without a straight-through gradient."""
        if self.alphabet.levels:
            return by_parts(lambda part: self._nearest_level(part, N), r)
        nearest = r
        best_closeness = torch.full_like(r.real, -torch.inf)
        for point in r.new_tensor(self.alphabet.points(N)):
            closeness = (point.conj() * r).real
            if not self.alphabet.phases:  # for phases this term is constant, and drowns a small r
                closeness = closeness - 0.5 * point.abs() ** 2
            nearest = torch.where(closeness > best_closeness, point, nearest)
            best_closeness = best_closeness.maximum(closeness)
        return nearest

    def _nearest_level(self, part: Tensor, N: int) -> Tensor:
        """Round real values to a DAC's levels, which are ±step/2, ±3·step/2 and so on."""
        levels = self.alphabet.levels
        step = self.alphabet.step(N)
        if levels == 2:
            return (part >= 0).to(part.dtype) * step - step / 2
        in_steps = (part / step).floor() + 0.5
        highest = (levels - 1) / 2
        return step * in_steps.clamp(-highest, highest)

    def _onto_hull(self, r: Tensor, N: int) -> Tensor:
        """Return the nearest point to each entry of r in the alphabet's convex hull."""
        ends = r.new_tensor(self.alphabet.hull(N))
        starts = ends.roll(1)
        edges = ends - starts
        # The real part runs from 0 to 1 along an edge, and the imaginary part is positive inwards.
        position = (r[..., None] - starts) / edges
        on_each_edge = starts + position.real.clamp(0, 1) * edges
        nearest_edge = (r[..., None] - on_each_edge).abs().argmin(-1, keepdim=True)
        on_boundary = on_each_edge.gather(-1, nearest_edge)[..., 0]
        is_inside = (position.imag > 0).all(-1)
        return torch.where(is_inside, r, on_boundary)


def _tanh_surrogate(r: Tensor, width: float, N: int) -> Tensor:
    """Return a smooth 1-bit quantiser's output, whose slope at 0 is 1/width."""
    scale = width / (2 * N) ** 0.5
    return by_parts(lambda part: torch.tanh(part / scale) * (scale / width), r)
