"""The system under study, built and checked from plain values."""

from collections.abc import Iterable, Mapping
from typing import Any

from ide2net.channels.base import Channel
from ide2net.channels.fading import Kronecker, Rayleigh, Rician
from ide2net.channels.tr38901 import RuralMacro, UrbanMacro, UrbanMicro
from ide2net.errors import InputError, check_options, one_of, real_number, whole_number
from ide2net.link import alphabets
from ide2net.link.constellations import constellation
from ide2net.link.receivers import Receiver

MAX_ANTENNAS, MAX_USERS, MAX_ENTRIES, MAX_GRID = 8192, 512, 2**20, 200
_FADING = {model.name: model for model in (Rayleigh, Kronecker, Rician)}
PANELS = {model.name: model for model in (UrbanMacro, UrbanMicro, RuralMacro)}


class System:
    """`channel` and `receiver` are a name, or a mapping with `name` and options.

    N and K default to 128 and 16, or to the size of a channel file or a panel.
    """

    def __init__(
        self,
        N: int | None = None,
        K: int | None = None,
        modulation: str = "16qam",
        alphabet: Any = "1bit",
        channel: str | Mapping[str, Any] | Channel = "rayleigh",
        receiver: str | Mapping[str, Any] = "genie",
    ) -> None:
        self.constellation, self.alphabet = constellation(modulation), alphabets.alphabet(alphabet)
        name, options = _name_and_options("receiver", receiver)
        check_options("receiver", Receiver, options)
        self.receiver = Receiver(name, **options)
        self.channel = channel if isinstance(channel, Channel) else _channel(channel, N, K)
        own_N, own_K = self.channel.N, self.channel.K
        self.N = whole_number("N", (own_N or 128) if N is None else N, 1, MAX_ANTENNAS)
        self.K = whole_number("K", (own_K or 16) if K is None else K, 1, MAX_USERS)
        if own_K and (own_N, own_K) != (self.N, self.K):
            raise InputError(
                f"The channel file has N={own_N} and K={own_K}, not N={self.N} and K={self.K}: "
                "leave N and K unset, or check channel.axes."
            )
        if own_N and own_N != self.N:
            raise InputError(
                f"The panel has {own_N} antennas, not N={self.N}: "
                "leave either N or channel.columns unset."
            )
        for factor, size in (("K", self.K), ("receiver.coherence", self.receiver.block)):
            if self.N * size > MAX_ENTRIES:
                raise InputError(f"N·{factor} = {self.N * size} is over the limit {MAX_ENTRIES}.")

    def spec(self) -> dict[str, Any]:
        """The arguments that build this system again."""
        return {
            "N": self.N,
            "K": self.K,
            "modulation": self.constellation.name,
            "alphabet": self.alphabet.spec(),
            "channel": self.channel.spec(),
            "receiver": self.receiver.spec(),
        }

    def labels(self) -> dict[str, Any]:
        """The values that identify this system in results and warnings."""
        names = {"channel": self.channel.label(), "receiver": self.receiver.label()}
        return self.spec() | names | {"alphabet": self.alphabet.name}

    def columns(self) -> dict[str, Any]:
        return self.labels() | self.channel.columns() | {"coherence": self.receiver.block}

    def __str__(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.labels().items())


def _name_and_options(what: str, spec: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(spec, str):
        return spec, {}
    if not isinstance(spec, Mapping) or "name" not in spec:
        raise InputError(f"Give the {what} as a name, or as a mapping with 'name' and its options.")
    return spec["name"], {key: value for key, value in spec.items() if key != "name"}


def _channel(spec: Any, N: int | None, K: int | None) -> Channel:
    name, options = _name_and_options("channel", spec)
    if one_of("channel", name, [*_FADING, *PANELS, "file"]) in PANELS:
        check_options(f"{name} channel", PANELS[name], options)
        options.setdefault("antennas", N)
        return PANELS[name](**options)
    if name in _FADING:
        check_options(f"{name} channel", _FADING[name], options)
        return _FADING[name](**options)
    from ide2net.channels.files.channel_set import FileChannel  # SciPy is slow to import

    check_options("file channel", FileChannel, options)
    if options.get("path") is None:
        raise InputError("channel=file needs a file, folder or glob: set channel.path.")
    if K is not None:
        options["users"] = K
    return FileChannel(**options)


def _grid(name: str, values: Any, low: float, high: float) -> list[float]:
    values = values.tolist() if hasattr(values, "tolist") else values
    listed = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    grid = sorted({real_number(name, value, low, high) for value in listed})
    if not 1 <= len(grid) <= MAX_GRID:
        raise InputError(f"{name} has {len(grid)} values: give 1 to {MAX_GRID}.")
    return grid


def snr_grid(values: Any, name: str = "snr_db") -> list[float]:
    return _grid(name, values, -250, 250)


def epsilon_grid(values: Any) -> list[float]:
    return _grid("epsilon", values, 0, 1)


def noise_variance(snr_db: Any) -> Any:
    """σ² at a total transmit power of 1."""
    return 10 ** (-snr_db / 10)


def checked_seed(seed: Any) -> int:
    return whole_number("seed", seed, 0, 2**53)
