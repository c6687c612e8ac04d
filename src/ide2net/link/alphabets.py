"""What an antenna can send: DAC levels, phase-shifter states or a user's own points."""

import hashlib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ide2net.errors import InputError, whole_number
from ide2net.kernels.simd.projection import Points

MAX_POINTS = 256


@dataclass(frozen=True)
class Alphabet:
    """Points for an antenna of unit power. With N antennas they are divided by √N."""

    name: str
    unit_points: tuple[complex, ...]
    levels: int = 0  # in each real dimension of a uniform DAC; 0 for other alphabets
    drive: float = 1.0  # the input gain that makes the nearest point the MSE-optimal quantiser

    def points(self, N: int) -> np.ndarray:
        return np.array(self.unit_points) / math.sqrt(N)

    def step(self, N: int) -> float:
        """The distance between the levels of a DAC."""
        return self._unit_step / math.sqrt(N)

    def hull(self, N: int) -> np.ndarray:
        """The corners of the convex hull, anticlockwise."""
        return self.points(N)[self._corners]

    def exact(self, x: np.ndarray) -> np.ndarray:
        """The points in double precision that x [..., N] holds in single precision."""
        N = x.shape[-1]
        if self.levels:
            step, parts = self.step(N), x.astype(np.complex128, order="C").view(np.float64)
            return (step * (np.floor(parts / step) + 0.5)).view(np.complex128)
        return _nearest(x, self.points(N))

    def for_kernel(self, N: int) -> Points:
        return _for_kernel(self, N)

    def spec(self) -> str | list[list[float]]:
        """The plain value that `alphabet` turns into this alphabet."""
        if self.name.startswith("custom"):
            return [[point.real, point.imag] for point in self.unit_points]
        return self.name

    @property
    def one_bit(self) -> bool:
        return self.levels == 2

    @property
    def phases(self) -> int:
        """How many, if the points are evenly spaced phases, as those of 1-bit DACs are; else 0."""
        return len(self.unit_points) if self.one_bit or self.name.endswith("psk") else 0

    @cached_property
    def can_exceed_power(self) -> bool:
        return max(map(abs, self.unit_points)) > 1 + 1e-9

    @cached_property
    def symmetric(self) -> bool:
        """Whether −x is on the alphabet whenever x is."""
        points = np.array(self.unit_points)
        return bool(np.abs(points[:, None] + points).min(1).max() < 1e-9)

    @cached_property
    def bussgang_gain(self) -> float:
        """E[Re(ḡ·Π(drive·g))] for g ~ CN(0,1): the share of a Gaussian signal that survives."""
        if self.levels:
            return 1 / self.drive
        axis = np.linspace(-5, 5, 400)
        g = (axis[:, None] + 1j * axis).ravel()
        nearest = _nearest(g, np.array(self.unit_points))
        return float(np.average((g.conj() * nearest).real, weights=np.exp(-(np.abs(g) ** 2))))

    @cached_property
    def _unit_step(self) -> float:
        return 2 * min(abs(point.real) for point in self.unit_points)

    @cached_property
    def _corners(self) -> list[int]:
        from scipy.spatial import ConvexHull, QhullError  # slow to import, and seldom needed

        points = np.array(self.unit_points)
        try:
            return list(ConvexHull(np.column_stack([points.real, points.imag])).vertices)
        except QhullError:  # all points lie on a line
            end = int(np.abs(points - points[0]).argmax())
            return [end, int(np.abs(points - points[end]).argmax())]


def _nearest(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    nearest = np.full(values.shape, points[0])
    for point in points[1:]:
        nearest[np.abs(values - point) < np.abs(values - nearest)] = point
    return nearest


@cache
def _for_kernel(alphabet: Alphabet, N: int) -> Points:
    points = alphabet.points(N).astype(np.complex64)
    hull = points[:0] if alphabet.levels else alphabet.hull(N).astype(np.complex64)
    return Points(alphabet.levels, alphabet.step(N), points, hull)


def alphabet(spec: Any) -> Alphabet:
    """From '1bit' to '4bit', 'Mpsk' such as '8psk', a list of points, or {'points': list}."""
    if isinstance(spec, Alphabet):
        return spec
    if isinstance(spec, Mapping) and "points" in spec:
        return _custom(spec["points"])
    if isinstance(spec, Mapping) and "phases" in spec:
        return _phase_shifter(whole_number("alphabet.phases", spec["phases"], 2, MAX_POINTS))
    if isinstance(spec, Mapping):
        spec = spec.get("name")
    if isinstance(spec, Iterable) and not isinstance(spec, str):
        return _custom(spec)
    if match := re.fullmatch(r"([1-4])-?bit", str(spec).lower()):
        return _dac(int(match[1]))
    if match := re.fullmatch(r"(\d+)-?psk", str(spec).lower()):
        return _phase_shifter(whole_number("phases", int(match[1]), 2, MAX_POINTS))
    raise InputError(
        f"Unknown alphabet {spec!r}. Give 1bit to 4bit, phases such as 8psk, or a list of points."
    )


def _gaussian_distortion(step: float, levels: int) -> float:
    """The MSE of a uniform mid-rise quantiser on a standard normal input."""
    edges = step * np.arange(levels // 2)
    tails = np.array([math.erfc(edge / math.sqrt(2)) for edge in edges] + [0.0])
    moments = np.append(np.exp(-(edges**2) / 2) * math.sqrt(2 / math.pi), 0.0)
    outputs = edges + step / 2
    return float(1 + 2 * outputs @ np.diff(moments) - outputs**2 @ np.diff(tails))


@cache
def _dac(bits: int) -> Alphabet:
    levels = 2**bits
    if bits == 1:
        step = math.sqrt(8 / math.pi)
    else:
        from scipy.optimize import minimize_scalar  # slow to import, and seldom needed

        search = {"bounds": (0.1, 2), "args": (levels,), "options": {"xatol": 1e-9}}
        step = round(float(minimize_scalar(_gaussian_distortion, **search).x), 6)
    # The quantiser loses the power of its distortion; scaling the levels up restores it.
    drive = 1 / math.sqrt(1 - _gaussian_distortion(step, levels))
    axis = drive * step / math.sqrt(2) * (np.arange(levels) - (levels - 1) / 2)
    points = tuple(complex(real, imaginary) for real in axis for imaginary in axis)
    return Alphabet(f"{bits}bit", points, levels, drive)


@cache
def _phase_shifter(phases: int) -> Alphabet:
    # Half a step of offset makes four phases the 1-bit alphabet.
    points = np.exp(1j * np.pi * (2 * np.arange(phases) + 1) / phases)
    return Alphabet(f"{phases}psk", tuple(map(complex, points)))


def _point(value: Any) -> complex:
    if isinstance(value, str):
        return complex(value.replace(" ", "").replace("i", "j"))
    return complex(*value) if np.ndim(value) == 1 else complex(value)


def _custom(values: Any) -> Alphabet:
    fix = "give 2 to 256 different finite points, as numbers, text like '1+2j' or [re, im] pairs."
    try:
        points = np.array([_point(value) for value in values], np.complex128)
    except (TypeError, ValueError) as error:
        raise InputError(f"Cannot read the alphabet's points {values!r}: {fix}") from error
    distinct = len(set(points)) == len(points) and np.isfinite(points).all()
    if not distinct or not 2 <= len(points) <= MAX_POINTS:
        raise InputError(f"The alphabet's {len(points)} points will not do: {fix}")
    # The largest point gets the full power, so no vector can exceed the limit.
    peak = np.abs(points).max()
    points = points if abs(peak - 1) < 1e-12 else points / peak
    digest = hashlib.sha256((np.sort(points.round(9)) + 0).tobytes()).hexdigest()[:8]
    return Alphabet(f"custom({len(points)} points, {digest})", tuple(map(complex, points)))
