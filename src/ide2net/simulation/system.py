"""The system under study, built and checked from plain values."""

from typing import Any

from ide2net.channels.base import CHANNELS, Channel
from ide2net.errors import InputError, whole_number
from ide2net.link import alphabets
from ide2net.link.constellations import constellation
from ide2net.link.receivers.base import receiver_of
from ide2net.options import DEFAULT_K, DEFAULT_N, MAX_ENTRIES, Spec, name_and_options

MAX_ANTENNAS, MAX_USERS = 8192, 512


class System:
    """`channel` and `receiver` are a name, or a mapping with `name` and options.

    N and K default to 128 and 16, or to the size of a channel file or a panel.
    """

    def __init__(
        self,
        N: int | None = None,
        K: int | None = None,
        modulation: str = "16qam",
        alphabet: object = "1bit",
        channel: Spec | Channel = "rayleigh",
        receiver: Spec = "genie",
    ) -> None:
        self.constellation, self.alphabet = constellation(modulation), alphabets.alphabet(alphabet)
        self.receiver = receiver_of(receiver)
        if not isinstance(channel, Channel):
            name, options = name_and_options("channel", channel)
            channel = CHANNELS.find(name).sized(options, N, K)
        self.channel = channel
        own_N, own_K = channel.size()
        self.N = whole_number("N", (own_N or DEFAULT_N) if N is None else N, 1, MAX_ANTENNAS)
        self.K = whole_number("K", (own_K or DEFAULT_K) if K is None else K, 1, MAX_USERS)
        channel.check_size(self.N, self.K)
        for factor, size in (("K", self.K), ("receiver.coherence", self.receiver.coherence)):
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
        return (
            self.labels() | self.channel.result_columns() | {"coherence": self.receiver.coherence}
        )

    def __str__(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.labels().items())


def noise_variance(snr_db: float) -> float:
    """σ² at a total transmit power of 1."""
    return 10 ** (-snr_db / 10)
