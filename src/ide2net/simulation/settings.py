"""How long and how an evaluation runs."""

from dataclasses import dataclass

from ide2net.errors import InputError, one_of, real_number, whole_number
from ide2net.simulation.system import MAX_ENTRIES, System


@dataclass
class Sampling:
    precision: float = 0.05  # a point stops once its interval is within ± this share of its BER
    min_channels: int = 2048
    max_channels: int = 200_000
    stop_early: bool = True  # False spends max_channels on every point
    noise: str = "auto"  # closed_form where there is one, else counted
    vectors_per_channel: int | None = None  # by default one coherence block, or 256 for a file

    def __post_init__(self) -> None:
        self.precision = real_number("precision", self.precision, 0, 10)
        self.min_channels = whole_number("min_channels", self.min_channels, 1, 10**12)
        self.max_channels = whole_number("max_channels", self.max_channels, 1, 10**12)
        one_of("noise", self.noise, ("auto", "closed_form", "counted"))

    def counted(self, system: System) -> bool:
        # A blind estimate depends on the very noise that would be integrated out.
        possible = system.constellation.ladder is not None and system.receiver.name != "blind"
        if self.noise == "closed_form" and not possible:
            raise InputError("8-PSK and the blind receiver have no closed form: use noise=counted.")
        return self.noise == "counted" or not possible

    def vectors(self, system: System) -> int:
        """Symbol vectors on each channel, rounded up to whole coherence blocks."""
        wanted, most = self.vectors_per_channel, MAX_ENTRIES // system.N
        if wanted is None:
            wanted = 1 if system.channel.test_channels() is None else min(256, most)
        block = system.receiver.block
        return -(-whole_number("vectors_per_channel", wanted, 1, most) // block) * block

    def budget(self, system: System) -> int:
        available = system.channel.test_channels()
        if available == 0:
            raise InputError(
                "The channel file leaves no test channels: raise channel.test_fraction, "
                "or set channel.ill_conditioned=keep."
            )
        return self.max_channels if available is None else min(self.max_channels, available)
