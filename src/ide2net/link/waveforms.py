"""What the DACs act on: each symbol vector by itself, or the time samples of an OFDM symbol.

Whatever differs between the two is an attribute or a method here, so other code need not ask.
"""

import math
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Protocol, Self, TypeVar

import numpy as np

from ide2net.choices.options import MAX_ENTRIES, Options, Spec, name_and_options, real, whole
from ide2net.errors import InputError, one_of, whole_number
from ide2net.link.bins import (
    around_dc,
    label_of_bins,
    on_coarser_grid,
    read_bins,
    runs_of,
    spelled_bins,
)
from ide2net.link.carriers import Carrier, subcarriers_of, usual_limit, widest_carrier_mhz

if TYPE_CHECKING:  # checking the settings need not wait for torch or Numba
    from torch import Tensor

    from ide2net.link.receivers.base import Receiver

Array = TypeVar("Array", np.ndarray, "Tensor")
Drawn = TypeVar("Drawn", covariant=True)

NR_PREFIX = 144 / 2048  # 5G's normal cyclic prefix, as a share of the FFT's size
_BANDS_IN_PART = 32  # the spectrum is kept at this resolution on each side of each band edge
_MAX_OFDM_ENTRIES = 2**26  # of H over the bins: 0.5 GB
_MAX_OFDM_SAMPLES = 2**24  # of the x on one channel
_USUAL_OFDM_SYMBOLS = 4  # on each channel
_NARROWBAND_WORD_LENGTH = 512
_MAX_FFT_SIZE = 16_384
_LEAST_TRAINING_SUBCARRIERS = 64  # of a 5G carrier; with fewer, its guard band is under two bins
_Size = Annotated[int, whole(4, _MAX_FFT_SIZE)]


class ChannelRequest(Protocol[Drawn]):
    """A batch of channels that has yet to be drawn, in whichever form the waveform needs."""

    def flat(self) -> Drawn:
        """Draw a matrix for each channel."""

    def on_grid(self, grid: "Ofdm") -> Drawn:
        """Draw paths, which give a matrix for each bin."""


class ChannelModel(Protocol):
    """What a waveform asks of a channel model before anything is drawn."""

    def check_grid(self, grid: "Ofdm") -> None:
        """Refuse a grid that it cannot serve."""


@dataclass(frozen=True)
class Waveform(Options):
    """The base of the waveforms. What it says holds for a link with one vector in each symbol."""

    key_prefix = "waveform."
    name: ClassVar[str]
    usual_channel: ClassVar[str] = "rayleigh"
    usual_receiver: ClassVar[str] = "genie"
    precoder_form: ClassVar[str] = "narrowband"  # which of a precoder's forms serves it
    allows_vector_search: ClassVar[bool] = True  # refine=ber and tries, which go vector by vector
    has_costly_channels: ClassVar[bool] = False  # True if each carries thousands of bits
    axis_names: ClassVar[tuple[str, ...]] = ()  # of `axes`
    symbols_name: ClassVar[str] = "vectors"
    power_formula: ClassVar[str] = "‖x‖²"  # which is at most 1
    one_bit_formula: ClassVar[str] = "(±1±j)/√(2N)"

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes that s and H have before that of the users."""
        return ()

    @property
    def samples(self) -> tuple[int, ...]:
        """The axes that x has before that of the antennas."""
        return ()

    @property
    def amplitude(self) -> float:
        """‖x‖ at one instant, at full power."""
        return 1.0

    @property
    def vectors_in_symbol(self) -> int:
        """How many symbol vectors are precoded together, and so share one β*."""
        return math.prod(self.axes)

    @property
    def dft_layout(self) -> tuple[int, np.ndarray]:
        """The samples in a symbol, and the bins of their DFT that carry data."""
        return 1, np.zeros(1, np.intp)

    @property
    def carrier(self) -> Carrier | None:
        """The carrier with its channel bandwidth, or None if the waveform does not define one."""
        return None

    def draw(self, request: ChannelRequest[Drawn]) -> Drawn:
        """Draw the channels in the form that this waveform needs."""
        return request.flat()

    def apply_channel(self, H: Array, x: Array) -> Array:
        """Return Hx [C, V, *axes, K], for H [C, *axes, K, N] and x [C, V, *samples, N]."""
        return x @ H.mT

    def check_system(self, channel: ChannelModel, N: int, K: int) -> None:
        """Refuse a channel or a size that this waveform cannot work with."""

    def check_without_filter(self) -> None:
        """Refuse options of its own that only a front end with a filter would act on."""

    def fitted_receiver(self, receiver: "Receiver") -> "Receiver":
        """Return the receiver with the coherence block that this waveform gives it."""
        return receiver

    def most_vectors(self, N: int) -> int:
        """Return how many symbol vectors one channel may carry in an evaluation."""
        return MAX_ENTRIES // N

    def usual_vectors(self, on_flat_channel: int) -> int:
        """Return how many it carries by default, given how many a single matrix would."""
        return on_flat_channel

    def usual_word_length(self, receiver: "Receiver") -> int:
        """Return the symbols that a code word spans by default."""
        return _NARROWBAND_WORD_LENGTH

    def for_training(self) -> "Waveform":
        """Return the waveform on which a network's scalars are trained in place of this one."""
        return self

    def spec(self) -> dict[str, Any]:
        """Return the name and the options that build it again."""
        options = [option.name for option in fields(self) if option.init]
        return {"name": self.name} | {option: getattr(self, option) for option in options}

    def label(self) -> str:
        """Return how results name it."""
        return self.name

    def result_columns(self) -> dict[str, int | str]:
        """Return what ber.csv records of it besides the label."""
        return {}


@dataclass(frozen=True)
class Narrowband(Waveform):
    """Each symbol vector has a flat channel, and is sent by itself."""

    name = "narrowband"


def _prefix(name: str, value: object) -> int | str:
    if value == "nr":
        return "nr"
    try:
        return whole_number(name, value, 0, _MAX_FFT_SIZE)
    except InputError as error:
        raise InputError(
            f"{name}={value!r} is not allowed: give a whole number of samples, or nr for 5G's."
        ) from error


@dataclass(frozen=True)
class Ofdm(Waveform):
    """S of the F bins are occupied. Symbols and channels have them in rising frequency.

    An OFDM symbol has the energy S, out-of-band power included. Its bins are the unitary DFT of the
    F time samples, so the SNR on a bin is 1/σ², as on the narrowband link.

    subcarriers: S. Half lie on each side of an empty DC bin, and an odd one out below it.
    bins: any other set, in place of `subcarriers`: numbers and runs such as -26..25, with DC at 0.
    prefix: the cyclic prefix in samples, or "nr" for 5G's. None takes it as long enough.
    training_size: networks train on a grid of at most this size, with the same band and occupancy.
    """

    name = "ofdm"
    usual_channel = "taps"
    usual_receiver = "blind"
    precoder_form = "ofdm"
    allows_vector_search = False
    has_costly_channels = True
    axis_names = ("subcarrier",)
    symbols_name = "OFDM symbols"
    power_formula = "‖x‖²/S"
    one_bit_formula = "(±1±j)·√(S/(2NF))"

    fft_size: _Size = 1024
    subcarriers: Annotated[int, whole(2, _MAX_FFT_SIZE)] = 600
    spacing_khz: Annotated[float, real(1e-3, 1e6)] = 30.0
    training_size: _Size = 256
    prefix: Annotated[int | str, _prefix] | None = None
    bins: str | None = field(default=None, kw_only=True)  # a list becomes its text

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bins is not None:
            self._take_bins()
        elif self.subcarriers >= self.fft_size:
            raise InputError(
                f"waveform.subcarriers={self.subcarriers} will not do, as DC stays empty: give a "
                f"number below waveform.fft_size={self.fft_size}, or list them as waveform.bins."
            )
        if isinstance(self.prefix, int) and self.prefix > self.fft_size:
            raise InputError(
                f"waveform.prefix={self.prefix} is longer than its symbol: give at most "
                f"waveform.fft_size={self.fft_size} samples."
            )

    def _take_bins(self) -> None:
        """Check `bins` and count them. The usual set becomes None, so that a grid has one name."""
        bins = read_bins(self.bins, self.fft_size)
        if self.subcarriers not in (len(bins), Ofdm.subcarriers):
            raise InputError(
                f"waveform.bins has {len(bins)} bins, but waveform.subcarriers={self.subcarriers}: "
                f"set that to {len(bins)}, or drop one of them."
            )
        is_usual = np.array_equal(bins, around_dc(len(bins)))
        object.__setattr__(self, "subcarriers", len(bins))  # as the class is frozen
        object.__setattr__(self, "bins", None if is_usual else spelled_bins(bins))

    @property
    def axes(self) -> tuple[int, ...]:
        return (self.subcarriers,)

    @property
    def samples(self) -> tuple[int, ...]:
        return (self.fft_size,)

    @property
    def amplitude(self) -> float:
        return (self.subcarriers / self.fft_size) ** 0.5

    @property
    def dft_layout(self) -> tuple[int, np.ndarray]:
        return self.fft_size, self.occupied

    @property
    def sample_rate(self) -> float:
        """The rate of the DACs, in hertz."""
        return 1e3 * self.spacing_khz * self.fft_size

    @cached_property
    def occupied(self) -> np.ndarray:
        """The signed numbers of the occupied bins, which also serve as indices into a DFT."""
        if self.bins is None:
            return around_dc(self.subcarriers)
        return read_bins(self.bins, self.fft_size)

    @cached_property
    def guard(self) -> np.ndarray:
        """The signed numbers of the empty bins, without DC."""
        bins = np.arange(self.fft_size) - self.fft_size // 2
        return np.setdiff1d(bins, [0, *self.occupied])

    @property
    def prefix_samples(self) -> int | None:
        """The length of the cyclic prefix, or None if it is taken as long enough."""
        return self.nr_prefix_samples if isinstance(self.prefix, str) else self.prefix

    @property
    def nr_prefix_samples(self) -> int:
        """The length of 5G's cyclic prefix on this grid, rounded up to whole samples."""
        return math.ceil(NR_PREFIX * self.fft_size)

    @cached_property
    def bands(self) -> list[np.ndarray]:
        """Runs of neighbouring bins, in rising order. Each is all occupied or all empty."""
        bands = []
        for bins in (self.guard, self.occupied):
            for side in (bins[bins < 0], bins[bins >= 0]):
                for run in runs_of(side):
                    parts = math.ceil(_BANDS_IN_PART * len(run) / len(side))
                    bands += np.array_split(run, min(parts, len(run)))
        return sorted(bands, key=lambda band: band[0])

    @property
    def full_grid(self) -> "Ofdm":
        """The grid that this one stands for in training, and otherwise this one itself."""
        return self

    def draw(self, request: ChannelRequest[Drawn]) -> Drawn:
        return request.on_grid(self)

    def apply_channel(self, H: Array, x: Array) -> Array:
        import torch  # which checking the settings need not wait for

        from ide2net.link.signals import on_each_bin, to_bins

        z = on_each_bin(torch.as_tensor(H), to_bins(torch.as_tensor(x), self))
        return z.numpy() if isinstance(x, np.ndarray) else z

    def check_system(self, channel: ChannelModel, N: int, K: int) -> None:
        channel.check_grid(self)
        entries = N * K * self.fft_size
        if entries > _MAX_OFDM_ENTRIES:
            raise InputError(
                f"N·K·waveform.fft_size = {entries} is over the limit {_MAX_OFDM_ENTRIES}."
            )

    def fitted_receiver(self, receiver: "Receiver") -> "Receiver":
        """Return the receiver whose block is the occupied bins of one OFDM symbol."""
        usual_coherence = type(receiver).coherence
        if receiver.coherence not in (self.full_grid.subcarriers, usual_coherence):
            raise InputError("With OFDM a block is one OFDM symbol: drop receiver.coherence.")
        return replace(receiver, coherence=self.subcarriers)

    def most_vectors(self, N: int) -> int:
        return self.subcarriers * max(1, _MAX_OFDM_SAMPLES // (N * self.fft_size))

    def usual_vectors(self, on_flat_channel: int) -> int:
        return _USUAL_OFDM_SYMBOLS * self.subcarriers

    def usual_word_length(self, receiver: "Receiver") -> int:
        return receiver.data_vectors

    def for_training(self) -> "Ofdm":
        if self.fft_size <= self.training_size:
            return self
        return _TrainingGrid(**asdict(self.resized(self.training_size)), stands_for=self)

    def resized(self, size: int) -> Self:
        """Return a grid of that size, with the same band, occupancy and share of the prefix."""
        if size == self.fft_size:
            return self
        shrink = size / self.fft_size
        pairs_of_bins = max(round(shrink * self.subcarriers / 2), 1)
        pairs_of_bins = min(pairs_of_bins, (size - 1) // 2)
        bins = on_coarser_grid(self.occupied, self.fft_size, size)
        if self.bins is None or len(bins) < 2:
            bins = around_dc(2 * pairs_of_bins)
        prefix = round(shrink * self.prefix) if isinstance(self.prefix, int) else self.prefix
        return replace(
            self,
            fft_size=size,
            subcarriers=len(bins),
            bins=spelled_bins(bins),
            spacing_khz=self.spacing_khz / shrink,
            prefix=prefix,
        )

    def spec(self) -> dict[str, Any]:
        spec = super().spec()
        if self.bins is None:  # so that releases without this option read the weights
            del spec["bins"]
        return spec

    def label(self) -> str:
        parts = [f"{self.subcarriers} of {self.fft_size}", f"{self.spacing_khz:g} kHz"]
        if self.prefix is not None:
            parts.append(f"prefix {self.prefix_samples}")
        if self.bins is not None:
            parts.append(f"bins {label_of_bins(self.occupied)}")
        return f"ofdm({', '.join(parts)})"

    def result_columns(self) -> dict[str, int | str]:
        columns: dict[str, int | str] = {"fft_size": self.fft_size, "subcarriers": self.subcarriers}
        if self.bins is not None:
            columns["occupied_bins"] = self.bins
        return columns


@dataclass(frozen=True)
class _TrainingGrid(Ofdm):
    """A smaller grid, which remembers the one that the network is meant for."""

    stands_for: Ofdm = field(default_factory=Ofdm)

    @property
    def full_grid(self) -> Ofdm:
        return self.stands_for

    @property
    def carrier(self) -> Carrier | None:
        return self.stands_for.carrier


@dataclass(frozen=True)
class Nr(Ofdm):
    """OFDM on a 5G carrier, whose bandwidth and spacing decide the number of subcarriers.

    fft_size: sets the DACs' sample rate, which is fft_size times the spacing.
    training_size: None takes the smallest halving of the grid that keeps 64 subcarriers.
    limit: the bands whose limits hold: fr1, fr2, fr2_37ghz or fr2_52ghz. None follows the spacing.
    """

    name = "nr"

    fft_size: _Size = 4096
    subcarriers: int = field(default=0, init=False)
    training_size: _Size | None = None  # type: ignore[assignment]
    prefix: Annotated[int | str, _prefix] | None = "nr"
    bandwidth_mhz: Annotated[float, real(1e-3, 1e6)] = 20.0
    limit: Literal["fr1", "fr2", "fr2_37ghz", "fr2_52ghz"] | None = None

    def __post_init__(self) -> None:
        Waveform.__post_init__(self)  # the options must be numbers before they are looked up
        if self.bins is not None:
            raise InputError(
                "waveform=nr has its carrier's own bins: drop waveform.bins, or use waveform=ofdm."
            )
        subcarriers = subcarriers_of(self.bandwidth_mhz, self.spacing_khz)
        object.__setattr__(self, "subcarriers", subcarriers)  # as the class is frozen
        least_size = math.ceil(1e3 * self.bandwidth_mhz / self.spacing_khz)
        if self.fft_size < least_size:
            raise InputError(
                f"waveform.fft_size={self.fft_size} is too small for {self.bandwidth_mhz:g} MHz "
                f"at {self.spacing_khz:g} kHz: give at least {least_size}."
            )
        super().__post_init__()

    @cached_property
    def carrier(self) -> Carrier:
        prefix = self.nr_prefix_samples if self.prefix_samples is None else self.prefix_samples
        measured_mhz = (self.subcarriers + 1) * self.spacing_khz / 1e3  # DC lies among them
        widest_mhz = widest_carrier_mhz(self.bandwidth_mhz, self.spacing_khz)
        return Carrier(
            sample_rate_mhz=self.sample_rate / 1e6,
            bandwidth_mhz=self.bandwidth_mhz,
            measured_mhz=measured_mhz,
            neighbour_mhz=max(widest_mhz, measured_mhz),
            prefix=prefix,
            period=prefix + self.fft_size,
            band=self.limit or usual_limit(self.spacing_khz),
        )

    def check_without_filter(self) -> None:
        if self.limit is not None:
            raise InputError(
                "The ACLR is measured behind a filter: add frontend=butterworth, "
                "or drop waveform.limit."
            )

    def for_training(self) -> Ofdm:
        halvings = math.floor(math.log2(self.subcarriers / _LEAST_TRAINING_SUBCARRIERS))
        size = self.training_size or self.fft_size // 2**halvings
        if self.fft_size <= size:
            return self
        same_grid = Ofdm(self.fft_size, self.subcarriers, self.spacing_khz, size, self.prefix)
        return _TrainingGrid(**asdict(same_grid.resized(size)), stands_for=self)

    def label(self) -> str:
        parts = [f"{self.bandwidth_mhz:g} MHz", f"{self.spacing_khz:g} kHz", str(self.fft_size)]
        if self.prefix is None:
            parts.append("prefix long enough")
        elif self.prefix_samples != self.nr_prefix_samples:
            parts.append(f"prefix {self.prefix_samples}")
        return f"nr({', '.join(parts)})"


WAVEFORMS: dict[str, type[Waveform]] = {kind.name: kind for kind in (Narrowband, Ofdm, Nr)}


def waveform_of(spec: Spec | Waveform) -> Waveform:
    """Build a waveform from its name, or from a mapping with `name` and its options."""
    if isinstance(spec, Waveform):
        return spec
    name, options = name_and_options("waveform", spec)
    return WAVEFORMS[one_of("waveform", name, WAVEFORMS)].of(options)
