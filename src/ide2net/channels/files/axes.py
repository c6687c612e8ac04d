"""The meaning of an array's axes, as the user names them."""

import itertools
import logging
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ide2net.channels.files.axis_guesses import suggest_axes
from ide2net.errors import InputError, suggestion
from ide2net.formats.arrays.base import join_parts

_NAMED_ONCE = ("user", "complex")
_ROLES = (*_NAMED_ONCE, "antenna")  # an array must really have these axes, if only of length 1
_OF_PANEL = ("row", "rows", "column", "columns", "polarisation", "polarization")
_INDEPENDENT = ("sample", "realisation", "realization", "drop", "batch")
_TIMES = ("time", "snapshot", "slot", "symbol")
_SUBCARRIERS = ("subcarrier", "frequency", "subcarriers")
_WITHIN_DROP = (*_TIMES, *_SUBCARRIERS)  # along these, the users stay where they are
# A narrowband channel is the sum over these.
_PATHS = ("path", "paths", "tap", "taps", "ray", "rays", "cluster", "clusters", "delay", "delays")
_TAPS = ("tap", "taps", "delay", "delays")  # the paths that are one sample apart
_KNOWN = [*_ROLES, *_INDEPENDENT, *_TIMES, "position", *_SUBCARRIERS, *_PATHS]

log = logging.getLogger("ide2net")


def with_panel_as_antennas(names: Sequence[str]) -> list[str]:
    """Return the names with "antenna" for each of a panel's rows, columns and polarisations.

    Beside an axis that is called antenna they stay, since users too can stand in rows.
    """
    if "antenna" in names:
        return list(names)
    return ["antenna" if name in _OF_PANEL else name for name in names]


@dataclass(frozen=True)
class Axes:
    """The names of a stored array's axes, and how they turn it into channel matrices.

    A shape is called fitted once it has one length for each name.

    Args:
        names: one for each axis, in the order that the writing program showed.
        kept: for OFDM, the name of the axis of taps, paths or subcarriers. Its length is D.
        has_delays: whether another variable gives the delays of the kept paths.
    """

    names: tuple[str, ...]
    kept: str | None = None
    has_delays: bool = False

    def __str__(self) -> str:
        return f"[{','.join(self.names)}]"

    @classmethod
    def parse(cls, axes: str | Sequence[str]) -> "Axes":
        """Return checked axes from a list of names, or from a text such as "antenna,user"."""
        typed = axes.strip("[]() ").split(",") if isinstance(axes, str) else axes
        if not isinstance(typed, Sequence) or not all(isinstance(name, str) for name in typed):
            raise InputError(
                f"axes={axes!r} is no list of names: give one such as "
                "'channel.axes=[antenna,user,sample]'."
            )
        names = [name.strip().lower() for name in typed]
        parsed = cls(tuple(with_panel_as_antennas(names)))
        parsed._check_names()
        return parsed

    def for_ofdm(self) -> "Axes":
        """Return the axes for OFDM, which keep the one axis of subcarriers or taps."""
        candidates = [name for name in self.names if name in _SUBCARRIERS + _TAPS]
        if len(candidates) != 1:
            raise InputError(
                f"OFDM needs exactly one axis named subcarrier or tap, and {self} has "
                f"{len(candidates)}: check channel.axes. Paths need channel.delay_variable."
            )
        return Axes(self.names, kept=candidates[0])

    def with_delays(self) -> "Axes":
        """Return the axes for OFDM, where another variable has the delay of each path."""
        candidates = [name for name in self.names if name in _SUBCARRIERS + _PATHS]
        if len(candidates) != 1 or candidates[0] in _SUBCARRIERS:
            raise InputError(
                f"channel.delay_variable needs exactly one axis named path, and none named "
                f"subcarrier: check the axes {self}."
            )
        return Axes(self.names, kept=candidates[0], has_delays=True)

    @property
    def has_subcarriers(self) -> bool:
        """Whether the kept axis is one of subcarriers."""
        return self.kept in _SUBCARRIERS

    @property
    def is_pool(self) -> bool:
        """Whether the array is a pool of single users, which has no user axis."""
        return "user" not in self.names

    @property
    def within_user(self) -> tuple[str, ...]:
        """The names of the axes along which one user's channel extends."""
        possible = ("antenna", "complex", self.kept, *_PATHS)
        return tuple(name for name in self.names if name in possible)

    def positions(self, names: Collection[str]) -> tuple[int, ...]:
        """Return the positions of the axes that have one of these names."""
        return tuple(axis for axis, name in enumerate(self.names) if name in names)

    def fit(self, shape: tuple[int, ...], where: str) -> tuple[int, ...]:
        """Return the shape with one length for each name. Only axes of length 1 come or go.

        Args:
            shape: the shape as it is stored.
            where: the variable, for an error.
        """
        fitted = shape
        surplus_names = self.names[len(shape) :]
        if len(shape) > len(self.names):
            fitted = tuple(length for length in shape if length != 1)
        elif not any(name in _ROLES for name in surplus_names):
            fitted += (1,) * len(surplus_names)  # MATLAB drops these at the end
        if len(fitted) != len(self.names):
            raise InputError(
                f"{where} has {len(shape)} axes but {self} names {len(self.names)}: "
                f"name each, in order. It may be {suggest_axes(shape)}."
            )
        if "complex" in self.names:
            length = fitted[self.names.index("complex")]
            if length != 2:
                raise InputError(
                    f"{where}: the axis named complex in {self} has length {length}, not 2: "
                    "give that name only to an axis of real and imaginary parts."
                )
        return fitted

    def matrix_shape(self, fitted: tuple[int, ...]) -> tuple[int, int, int]:
        """Return K, D and N of a fitted shape. K is 1 in a pool, and D is 1 if no axis is kept."""
        lengths = dict(zip(self.names, fitted, strict=True))
        K = lengths.get("user", 1)
        D = lengths[self.kept] if self.kept else 1
        N = math.prod(fitted[axis] for axis in self.positions(["antenna"]))
        return K, D, N

    def same_system(self, one: tuple[int, ...], other: tuple[int, ...]) -> bool:
        """Say whether two fitted shapes are of one system. Paths with delays may be fewer."""
        K, D, N = self.matrix_shape(one)
        other_K, other_D, other_N = self.matrix_shape(other)
        return (other_K, other_N) == (K, N) and (other_D == D or self.has_delays)

    def describe_mismatch(self) -> str:
        """Say, for an error, in what two shapes can differ if they are not of the same system."""
        mismatch = "other numbers of users or antennas"
        if self.kept and not self.has_delays:
            mismatch += f", or another length of {self.kept}"
        return mismatch

    def describe_place(self, index: Sequence[int], without: tuple[str, ...] = ()) -> str:
        """Spell an index into a fitted shape like "sample 3, user 1", leaving out some axes."""
        pairs = zip(self.names, index, strict=True)
        named = [f"{name} {i + 1}" for name, i in pairs if name not in without]
        if not named:
            return "its one vector"
        return f"{', '.join(named)} (counting from 1)"

    def arrange(self, values: np.ndarray) -> np.ndarray:
        """Turn values of a fitted shape into [samples, K, D·N], adding up paths unless kept."""
        K, D, N = self.matrix_shape(values.shape)
        summed = self.positions(set(_PATHS) - {self.kept})
        if summed:
            values = values.sum(summed, keepdims=True)
        values = values.transpose(self._order())
        if "complex" in self.names:
            values = join_parts(values[..., 0], values[..., 1])
        return values.reshape(-1, K, D * N)

    def drops(self, fitted: tuple[int, ...]) -> np.ndarray:
        """Return the drop of each sample that `arrange` gives, [samples], counting from 0.

        A drop is one placement of the users, with all its times and subcarriers.
        """
        within_sample = ("user", *self.within_user)
        sample_axes = [axis for axis in self._order() if self.names[axis] not in within_sample]
        shape_of_samples = [fitted[axis] for axis in sample_axes]
        shape_of_drops = [
            1 if self.names[axis] in _WITHIN_DROP else fitted[axis] for axis in sample_axes
        ]
        numbers = np.arange(math.prod(shape_of_drops)).reshape(shape_of_drops)
        return np.broadcast_to(numbers, shape_of_samples).ravel()

    def omissible_from_delays(self) -> list[tuple[str, ...]]:
        """List the sets of axes that an array of delays may lack, the likeliest first."""
        all_but_paths = tuple(name for name in self.names if name not in (self.kept, "complex"))
        combinations = itertools.product(
            [(), ("user",), all_but_paths],
            [(), _TIMES],
            [("antenna",), ()],
        )
        return [("complex", *others, *times, *antenna) for others, times, antenna in combinations]

    def _order(self) -> list[int]:
        """Return the positions of the axes as `arrange` orders them, the slowest first."""
        return sorted(range(len(self.names)), key=self._rank)

    def _rank(self, axis: int) -> int:
        """Return a number that is higher for an axis that varies faster.

        Among the samples, independent draws vary slowest and subcarriers fastest. Correlated
        channels are then neighbours, which a contiguous split keeps on one side.
        """
        name = self.names[axis]
        within_sample = ("user", self.kept, "antenna", "complex")
        if name in within_sample:
            return 3 + within_sample.index(name)
        if name in _SUBCARRIERS:
            return 2
        if name in _INDEPENDENT:
            return 0
        return 1

    def _check_names(self) -> None:
        for name in self.names:
            if name not in _KNOWN:
                self._warn_of_or_refuse_unknown(name)
            if name in _NAMED_ONCE and self.names.count(name) > 1:
                raise InputError(
                    f"The axes {self} name {name} twice: merge those axes in the file."
                )
        if "antenna" not in self.names:
            raise InputError(f"The axes {self} lack antenna: give that name to the array's axis.")

    def _warn_of_or_refuse_unknown(self, name: str) -> None:
        # A misspelt "user" would otherwise turn matrices into a pool.
        any_name_is_safe = "user" in self.names and "antenna" in self.names
        if not name or not any_name_is_safe:
            raise InputError(f"Unknown axis {name!r} in {self}.{suggestion(name, _KNOWN)}")
        log.warning(
            f"The axis {name!r} in {self} is unknown, so its entries count as separate "
            "channels. Call it sample if they are, antenna if it runs along the array, "
            "or path to add them up."
        )
