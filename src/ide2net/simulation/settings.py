"""How long and how an evaluation runs."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from ide2net.choices.options import Options, as_list, real, whole
from ide2net.errors import InputError, MismatchWarning, whole_number

if TYPE_CHECKING:  # it loads Numba, which --help and tab completion need not wait for
    from ide2net.simulation.system import System

_Channels = Annotated[int, whole(1, 10**12)]
_USUAL_ON_FINITE_SET = 256  # vectors on a channel, which the matrices of a drop share
_LEAST_ON_MATRIX_OF_DROP = 16
# A user estimates its gain and its distortion from a word. With fewer symbols its rate suffers.
SHORTEST_WORD = 256
USUAL_WORD = 512
_LEAST_SYMBOLS_IN_STREAM = 2  # a single symbol has a lead-in
_MOST_SAMPLES_IN_STREAM = 2**21  # of one antenna, whose spectrum is taken at once
_MOST_NEEDED_SAMPLES = 3 * 2**25  # of x on a channel, where a measurement needs that many symbols
USUAL_TARGET_BER = 1e-3
USUAL_TARGET_BLER = 0.1  # where 5G's link adaptation usually aims
# With OFDM or a code, one channel carries thousands of bits and takes as much longer.
FEW_CHANNELS = {"min_channels": 32, "max_channels": 256}


@dataclass(frozen=True)
class Sampling(Options):
    """The keys under `simulation` say how long each point of a curve is simulated.

    precision: a point stops once its 95% interval is within ± this share of its BER
    min_channels: the fewest channels for a point; the default is 32 with OFDM, a code or the rate
    max_channels: the most channels for a point; the default is 256 with OFDM, a code or the rate
    stop_early: stop a point once it is precise enough; false spends max_channels on every point
    noise: find errors in closed_form, or counted on drawn noise; auto prefers the closed form
    vectors_per_channel: the symbol vectors sent on each channel; null takes what suits the link
    """

    key_prefix = "simulation."

    precision: Annotated[float, real(0, 10)] = 0.05
    min_channels: _Channels = 2048
    max_channels: _Channels = 200_000
    stop_early: bool = True
    noise: Literal["auto", "closed_form", "counted"] = "auto"
    vectors_per_channel: int | None = None

    def counted(self, system: "System") -> bool:
        """Say whether errors are counted on drawn noise, rather than found in closed form."""
        possible = system.receiver.closed_form
        if self.noise == "closed_form" and not possible:
            raise InputError(
                f"The {system.receiver.name} receiver has no closed form: "
                "use simulation.noise=counted."
            )
        return self.noise == "counted" or not possible

    def vectors(self, system: "System", in_words: bool = False) -> int:
        """Return the symbol vectors on each channel: whole coherence blocks, a code word at least.

        Args:
            system: the link.
            in_words: whether a metric needs long words, with a code or without.
        """
        waveform = system.waveform
        block = system.receiver.coherence

        def holding(symbols: int) -> int:
            return block * math.ceil(symbols / system.receiver.data_vectors)

        most = _most_vectors(system)
        usual = waveform.usual_vectors(_on_flat_channel(system))
        least = 1
        if system.code:
            usual = least = holding(system.word_length)
            if least > most:
                raise InputError(
                    f"A word takes {least} vectors, over the limit of {most}: lower code.length."
                )
        if in_words:
            usual = max(usual, holding(USUAL_WORD))
            least = max(least, _for_rate(holding(SHORTEST_WORD), system))
        if system.has_filter:
            _check_stream(system)
        wanted = min(usual, most) if self.vectors_per_channel is None else self.vectors_per_channel
        wanted = whole_number("vectors_per_channel", wanted, 1, most)
        return block * math.ceil(max(wanted, least) / block)

    def budget(self, system: "System") -> int:
        """Return the most channels that a point may use."""
        available = system.channel.test_channels()
        if available == 0:
            raise InputError(
                "The channel file leaves no test channels: raise channel.test_fraction, "
                "or set channel.ill_conditioned=keep."
            )
        return self.max_channels if available is None else min(self.max_channels, available)


def _most_vectors(system: "System") -> int:
    """Return how many symbol vectors a user may ask for on each channel."""
    waveform = system.waveform
    most = waveform.most_vectors(system.N)
    if not system.has_filter or waveform.carrier is None:
        return most
    symbols_in_stream = _MOST_SAMPLES_IN_STREAM // waveform.carrier.period
    return min(most, symbols_in_stream * waveform.vectors_in_symbol)


def _fitting_vectors(system: "System") -> int:
    """Return how many vectors fit into memory on one channel, if a measurement needs them."""
    waveform = system.waveform
    symbols = _MOST_NEEDED_SAMPLES // (system.N * math.prod(waveform.samples))
    return symbols * waveform.vectors_in_symbol


def _for_rate(needed: int, system: "System") -> int:
    """Return the vectors that the rate needs on each channel, or warn that fewer must do."""
    fitting = _fitting_vectors(system)
    if fitting < needed:
        warnings.warn(
            f"The rate needs {needed} vectors on each channel, and only {fitting} fit into memory, "
            f"so it will be too low: lower N={system.N}, or send more data in each symbol.",
            MismatchWarning,
            stacklevel=2,
        )
    return min(needed, fitting)


def _check_stream(system: "System") -> None:
    """Refuse a system that has no room for the shortest stream on which an ACLR is measured."""
    needed = _LEAST_SYMBOLS_IN_STREAM * system.waveform.vectors_in_symbol
    if _fitting_vectors(system) < needed:
        samples = system.N * math.prod(system.waveform.samples)
        limit = _MOST_NEEDED_SAMPLES // _LEAST_SYMBOLS_IN_STREAM
        raise InputError(
            f"N·waveform.fft_size = {samples} is over the limit {limit} behind a filter: lower one."
        )


def _on_flat_channel(system: "System") -> int:
    """Return the usual number of vectors on each matrix. Those of a finite set must give more."""
    if system.channel.test_channels() is None:
        return 1
    drop_sizes = system.channel.drop_sizes()
    largest = 1 if drop_sizes is None else int(drop_sizes.max(initial=1))
    return max(_LEAST_ON_MATRIX_OF_DROP, math.ceil(_USUAL_ON_FINITE_SET / largest))


def _labels(name: str, value: object) -> list[str]:
    return [str(label) for label in as_list(value)]


@dataclass(frozen=True, kw_only=True)
class Comparison(Options):
    """What the curves are compared by.

    reference: the precoder to compare with, by name or label; adds BER ratios and gains in dB
    target_ber: report the SNR that each precoder needs for this BER; with a reference, null is 1e-3
    target_bler: report the SNR needed for this block error rate, with a code; null is 0.1
    """

    reference: Annotated[str | Sequence[str], _labels] | None = None
    target_ber: Annotated[float, real(1e-30, 0.5)] | None = None
    target_bler: Annotated[float, real(1e-30, 0.99)] | None = None

    @property
    def is_wanted(self) -> bool:
        """Whether the user has asked for any comparison."""
        return bool(self.reference or self.target_ber or self.target_bler)

    def targets(self, system: "System") -> dict[str, float]:
        """Return the columns that say at which error rates the curves are compared."""
        if self.target_bler and not system.code:
            raise InputError("target_bler needs a code: add code=ldpc, or use target_ber.")
        if not self.is_wanted:
            return {}
        targets = {"target_ber": self.target_ber or USUAL_TARGET_BER}
        if system.code:
            targets["target_bler"] = self.target_bler or USUAL_TARGET_BLER
        return targets


def sampling_of(
    settings: Mapping[str, object], system: "System", in_words: bool = False
) -> Sampling:
    """Build the settings, with the defaults that suit the system and a metric that needs words."""
    defaults = FEW_CHANNELS if system.has_costly_channels or in_words else {}
    return Sampling.of({**defaults, **settings})
