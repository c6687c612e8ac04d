"""The 3GPP TR 38.901 scenarios, seen from an antenna panel."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np

from ide2net.channels import scaling
from ide2net.channels.base import Channel, Part
from ide2net.channels.drops import POLARISATIONS, USERS_IN_FILE, Paths, Sector, sionna_version
from ide2net.errors import InputError, whole_number
from ide2net.options import DEFAULT_N, Count, Seed, real, whole
from ide2net.progress import progress_bar

_MAX_ANTENNAS = 1024  # a drop's rays then take about 1 GB
_MAX_SET_ENTRIES = 2**28  # of H over one part: 2 GB
_drawing = threading.Lock()  # Sionna has one generator for the whole process
_Side = Annotated[int, whole(1, _MAX_ANTENNAS)]


@dataclass(frozen=True)
class Tr38901(Channel):
    """A finite, seeded set of single-antenna users in one sector. H is the sum over their paths.

    rows, columns, polarisation: the panel. Without `columns`, it is as wide as `antennas` needs.
    normalise: what has a mean |h|² of 1: each `user`, each `matrix`, the test `set`, or `none`.
    test_size: test channels, each of K users who are in no other.
    train_size: training regroups the users of this many channels, and validation those of a
        quarter as many more.
    """

    rows: _Side = 4
    columns: _Side | None = None
    polarisation: Literal["cross", "single"] = "cross"
    carrier_ghz: Annotated[float, real(0.5, 100)] = 3.5
    normalise: scaling.Normalisation = "user"
    test_size: Count = 256
    train_size: Count = 128
    seed: Seed = 0
    antennas: int = DEFAULT_N  # the system's N

    @classmethod
    def sized(cls, options: Mapping[str, Any], N: int | None, K: int | None) -> Self:
        given = {} if N is None else {"antennas": whole_number("N", N, 1, _MAX_ANTENNAS)}
        return cls.of({**options, **given})

    @cached_property
    def sector(self) -> Sector:
        in_column = self.rows * POLARISATIONS[self.polarisation][2]
        if self.columns is None and self.antennas % in_column:
            raise InputError(
                f"N={self.antennas} does not fill whole columns of {in_column} antennas: "
                "change N, channel.rows or channel.polarisation."
            )
        panel = (self.rows, self.columns or self.antennas // in_column, self.polarisation)
        return Sector(self.name, *panel, self.carrier_ghz, self.seed, sionna_version())

    def size(self) -> tuple[int, None]:
        return self.sector.antennas, None

    def check_size(self, N: int, K: int) -> None:
        if self.sector.antennas != N:
            raise InputError(
                f"The panel has {self.sector.antennas} antennas, not N={N}: "
                "leave either N or channel.columns unset."
            )
        if N > _MAX_ANTENNAS:
            raise InputError(f"The panel has {N} antennas: use at most {_MAX_ANTENNAS}.")

    def draw(
        self, rng: np.random.Generator, count: int, K: int, N: int, part: Part, start: int = 0
    ) -> np.ndarray:
        if part == "test":
            H = self._users(part, (start + count) * K)[start * K :].reshape(count, K, N)
        else:
            pool = self._users(part, self._size(part) * K)
            H = pool[[rng.choice(len(pool), K, replace=False) for _ in range(count)]]
        if self.normalise == "set":
            return (H / self._set_rms(K)).astype(H.dtype)
        return (H / scaling.divisors(scaling.user_rms(H), self.normalise)).astype(H.dtype)

    def prepare(self, part: Part, K: int, progress: bool, count: int | None = None) -> None:
        self._users(part, (count or self._size(part)) * K, progress)
        if self.normalise == "set":
            self._users("test", self.test_size * K, progress)

    def paths(self, part: Part, users: int) -> Paths:
        """The unscaled impulse responses of the first users. Test channel i has K from i·K on."""
        with _drawing:
            files = [self.sector.paths(part, index) for index in _files(users)]
        return Paths(*(np.concatenate(arrays)[:users] for arrays in zip(*files, strict=True)))

    def spec(self) -> dict[str, Any]:
        return {key: value for key, value in super().spec().items() if key != "antennas"}

    def label(self) -> str:
        sector = self.sector
        panel = f"{sector.rows}x{sector.columns} {sector.polarisation}"
        return f"{self.name}({panel}, {sector.carrier_ghz:g} GHz)"

    def test_channels(self) -> int:
        return self.test_size

    def error_scale(self, H: np.ndarray) -> np.ndarray:
        return scaling.user_rms(H).astype(np.float32)

    def result_columns(self) -> dict[str, Any]:
        return super().result_columns() | {"normalisation": self.normalise}

    def _size(self, part: Part) -> int:
        sizes = {"train": self.train_size, "validation": -(-self.train_size // 4)}
        return sizes.get(part, self.test_size)

    def _set_rms(self, K: int) -> np.ndarray:
        """Of all test channels. Every draw asks for it, so it is found once."""
        if K not in self._rms_by_k:
            everyone = self._users("test", self.test_size * K)[None]
            self._rms_by_k[K] = scaling.divisors(scaling.user_rms(everyone), "set")[0, 0]
        return self._rms_by_k[K]

    @cached_property
    def _rms_by_k(self) -> dict[int, np.ndarray]:
        return {}

    @cached_property
    def _loaded(self) -> dict[Part, np.ndarray]:
        return {}

    def _users(self, part: Part, count: int, progress: bool = True) -> np.ndarray:
        """The narrowband channels of the first users, [count, N]."""
        if count * self.sector.antennas > _MAX_SET_ENTRIES:
            size = "test_size" if part == "test" else "train_size"
            raise InputError(f"The {part} channels would take over 2 GB: lower channel.{size}.")
        with _drawing:
            if len(self._loaded.get(part, ())) < count:
                self._loaded[part] = self._load(part, count, progress)
            return self._loaded[part][:count]

    def _load(self, part: Part, count: int, progress: bool) -> np.ndarray:
        missing = not all(self.sector.file(part, index).is_file() for index in _files(count))
        title = f"Drawing {self.name} {part} users, once"
        counting = {"iterable": _files(count), "unit": "user", "unit_scale": USERS_IN_FILE}
        files = progress_bar(title, progress and missing, **counting)
        return np.concatenate([self.sector.paths(part, index).gains.sum(1) for index in files])


class UrbanMacro(Tr38901):
    name = "uma"


class UrbanMicro(Tr38901):
    name = "umi"


@dataclass(frozen=True)
class RuralMacro(Tr38901):
    name = "rma"

    carrier_ghz: Annotated[float, real(0.5, 30)] = 3.5  # where its path-loss model ends


def _files(users: int) -> range:
    return range(-(-users // USERS_IN_FILE))
