"""The 3GPP TR 38.901 scenarios, seen from an antenna panel."""

import threading
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from ide2net.channels import scaling
from ide2net.channels.base import Channel, Part
from ide2net.channels.drops import POLARISATIONS, USERS_IN_FILE, Paths, Sector, sionna_version
from ide2net.errors import InputError, one_of, real_number, whole_number

_MAX_ANTENNAS = 1024  # a drop's rays then take about 1 GB
_MAX_SET_ENTRIES = 2**28  # of H over one part: 2 GB
_drawing = threading.Lock()  # Sionna has one generator for the whole process


class Tr38901(Channel):
    """A finite, seeded set of single-antenna users in one sector. H is the sum over their paths.

    rows, columns, polarisation: the panel. Without `columns`, it is as wide as `antennas` needs.
    normalise: what has a mean |h|² of 1: each `user`, each `matrix`, the test `set`, or `none`.
    test_size: test channels, each of K users who are in no other.
    train_size: training regroups the users of this many channels, and validation those of a
        quarter as many more.
    """

    highest_ghz = 100.0

    def __init__(
        self,
        rows: int = 4,
        columns: int | None = None,
        polarisation: str = "cross",
        carrier_ghz: float = 3.5,
        normalise: str = "user",
        test_size: int = 256,
        train_size: int = 128,
        seed: int = 0,
        antennas: int | None = None,
    ) -> None:
        rows = whole_number("channel.rows", rows, 1, _MAX_ANTENNAS)
        polarisation = one_of("channel.polarisation", polarisation, POLARISATIONS)
        self._given_columns = columns
        self.sector = Sector(
            self.name,
            rows,
            _columns(columns, rows * POLARISATIONS[polarisation][2], antennas),
            polarisation,
            real_number("channel.carrier_ghz", carrier_ghz, 0.5, self.highest_ghz),
            whole_number("channel.seed", seed, 0, 2**53),
            sionna_version(),
        )
        self.N = self.sector.antennas
        if self.N > _MAX_ANTENNAS:
            raise InputError(f"The panel has {self.N} antennas: use at most {_MAX_ANTENNAS}.")
        self._normalise = one_of("channel.normalise", normalise, scaling.NORMALISATIONS)
        train_size = whole_number("channel.train_size", train_size, 1, 10**6)
        self._sizes: dict[Part, int] = {
            "test": whole_number("channel.test_size", test_size, 1, 10**6),
            "train": train_size,
            "validation": -(-train_size // 4),
        }
        self._loaded: dict[Part, np.ndarray] = {}  # [users, N]

    def draw(
        self, rng: np.random.Generator, count: int, K: int, N: int, part: Part, start: int = 0
    ) -> np.ndarray:
        if part == "test":
            H = self._users(part, (start + count) * K)[start * K :].reshape(count, K, N)
        else:
            pool = self._users(part, self._sizes[part] * K)
            H = pool[[rng.choice(len(pool), K, replace=False) for _ in range(count)]]
        if self._normalise == "set":
            everyone = self._users("test", self._sizes["test"] * K)[None]
            return (H / scaling.divisors(scaling.user_rms(everyone), "set")[0, 0]).astype(H.dtype)
        return (H / scaling.divisors(scaling.user_rms(H), self._normalise)).astype(H.dtype)

    def prepare(self, part: Part, K: int, progress: bool, count: int | None = None) -> None:
        self._users(part, (count or self._sizes[part]) * K, progress)
        if self._normalise == "set":
            self._users("test", self._sizes["test"] * K, progress)

    def paths(self, part: Part, users: int) -> Paths:
        """The unscaled impulse responses of the first users. Test channel i has K from i·K on."""
        with _drawing:
            files = [self.sector.paths(part, index) for index in _files(users)]
        return Paths(*(np.concatenate(arrays)[:users] for arrays in zip(*files, strict=True)))

    def spec(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "rows": self.sector.rows,
            "columns": self._given_columns,
            "polarisation": self.sector.polarisation,
            "carrier_ghz": self.sector.carrier_ghz,
            "normalise": self._normalise,
            "test_size": self._sizes["test"],
            "train_size": self._sizes["train"],
            "seed": self.sector.seed,
        }

    def label(self) -> str:
        sector = self.sector
        panel = f"{sector.rows}x{sector.columns} {sector.polarisation}"
        return f"{self.name}({panel}, {sector.carrier_ghz:g} GHz)"

    def test_channels(self) -> int:
        return self._sizes["test"]

    def error_scale(self, H: np.ndarray) -> np.ndarray:
        return scaling.user_rms(H).astype(np.float32)

    def columns(self) -> dict[str, Any]:
        return super().columns() | {"normalisation": self._normalise}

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
        files = tqdm(
            _files(count),
            title,
            unit="user",
            unit_scale=USERS_IN_FILE,
            disable=not (progress and missing),
        )
        return np.concatenate([self.sector.paths(part, index).gains.sum(1) for index in files])


class UrbanMacro(Tr38901):
    name = "uma"


class UrbanMicro(Tr38901):
    name = "umi"


class RuralMacro(Tr38901):
    name = "rma"
    highest_ghz = 30.0  # where its path-loss model ends


def _files(users: int) -> range:
    return range(-(-users // USERS_IN_FILE))


def _columns(given: int | None, in_column: int, antennas: int | None) -> int:
    if given is not None:
        return whole_number("channel.columns", given, 1, _MAX_ANTENNAS)
    antennas = whole_number("N", 128 if antennas is None else antennas, 1, _MAX_ANTENNAS)
    if antennas % in_column:
        raise InputError(
            f"N={antennas} does not fill whole columns of {in_column} antennas: "
            "change N, channel.rows or channel.polarisation."
        )
    return antennas // in_column
