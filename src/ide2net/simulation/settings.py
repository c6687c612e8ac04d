"""How long and how an evaluation runs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from ide2net.errors import InputError, whole_number
from ide2net.options import MAX_ENTRIES, Options, real, whole

if TYPE_CHECKING:  # it loads Numba, which --help and tab completion need not wait for
    from ide2net.simulation.system import System

_Channels = Annotated[int, whole(1, 10**12)]


@dataclass(frozen=True)
class Sampling(Options):
    """The keys under `simulation`.

    precision: a point stops once its 95% interval is within ± this share of its BER
    min_channels: but not before this many channels
    stop_early: false spends max_channels on every point
    noise: closed_form, counted, or auto: the closed form where there is one
    vectors_per_channel: null is one coherence block, or 256 for a finite set of channels
    """

    prefix = "simulation."

    precision: Annotated[float, real(0, 10)] = 0.05
    min_channels: _Channels = 2048
    max_channels: _Channels = 200_000
    stop_early: bool = True
    noise: Literal["auto", "closed_form", "counted"] = "auto"
    vectors_per_channel: int | None = None

    def counted(self, system: "System") -> bool:
        possible = system.receiver.closed_form
        if self.noise == "closed_form" and not possible:
            raise InputError(
                f"The {system.receiver.name} receiver has no closed form: use noise=counted."
            )
        return self.noise == "counted" or not possible

    def vectors(self, system: "System") -> int:
        """Symbol vectors on each channel, rounded up to whole coherence blocks."""
        wanted, most = self.vectors_per_channel, MAX_ENTRIES // system.N
        if wanted is None:
            wanted = 1 if system.channel.test_channels() is None else min(256, most)
        block = system.receiver.coherence
        return -(-whole_number("vectors_per_channel", wanted, 1, most) // block) * block

    def budget(self, system: "System") -> int:
        available = system.channel.test_channels()
        if available == 0:
            raise InputError(
                "The channel file leaves no test channels: raise channel.test_fraction, "
                "or set channel.ill_conditioned=keep."
            )
        return self.max_channels if available is None else min(self.max_channels, available)
