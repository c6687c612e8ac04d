"""The first stage of the chain: from the true channel to the one that the precoder sees."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from ide2net.choices.options import Spec, name_and_options, real
from ide2net.choices.registry import Registry
from ide2net.errors import InputError
from ide2net.link.stage import Stage, spelled
from ide2net.link.waveforms import Waveform

_USUAL_CARRIER_GHZ = 3.5
_SPEED_OF_LIGHT = 299_792_458.0
_NEPERS_IN_DB = math.log(10) / 20


class Sounding(NamedTuple):
    """What a CSI model makes its estimate from."""

    H: np.ndarray  # the channels [C, K, N], or with OFDM the gains [C, K, paths, N]
    rng: np.random.Generator  # which gives every precoder, SNR and ε the same draws
    epsilon: float
    scale: np.ndarray | float  # the size that the channel is expected to have, such as 1
    waveform: Waveform
    estimate: np.ndarray | None = None  # for `quality`: what `estimate` has made of all this


class Quality(NamedTuple):
    """What the base station can know of its estimate Ĥ: H = gain·Ĥ + an error that is unrelated."""

    gain: float
    error: float  # the error's power over that of H


@dataclass(frozen=True, kw_only=True)
class CsiModel(Stage):
    """A subclass sets `name`, lists its options as fields, and writes `estimate`.

    One that reads ε sets `uses_epsilon`. The others refuse any ε but 0. One that writes `quality`
    can tell it to the precoders. The options below suit every model: it is handed the channel as it
    was a moment ago, and as the uncalibrated array sees it.

    told: whether precoders and the genie allow for the error.
    speed_kmh: of the users, which ages the channel.
    delay_ms: from the estimate to its use.
    carrier_ghz: None is that of a 3GPP channel, and otherwise 3.5.
    calibration_db, calibration_degrees: the RMS of each antenna's unknown gain and phase.
    """

    key_prefix = "csi."
    uses_epsilon: ClassVar[bool] = False
    sees_paths: ClassVar[bool] = True  # with OFDM; False gives it H on the bins, [C, S, K, N]

    told: bool = False
    speed_kmh: Annotated[float, real(0, 1e4)] = 0.0
    delay_ms: Annotated[float, real(0, 1e4)] = 1.0
    carrier_ghz: Annotated[float, real(0.01, 1e3)] | None = None
    calibration_db: Annotated[float, real(0, 10)] = 0.0
    calibration_degrees: Annotated[float, real(0, 180)] = 0.0

    def __init_subclass__(cls) -> None:
        CSI_MODELS.add(cls)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.speed_kmh and (self.carrier_ghz or self.delay_ms != CsiModel.delay_ms):
            raise InputError("csi.delay_ms and csi.carrier_ghz need a speed: set csi.speed_kmh.")
        if self.told and type(self).quality is CsiModel.quality:
            raise InputError(f"csi={self.name} does not say how good it is: drop csi.told.")

    def estimate(self, sounding: Sounding) -> np.ndarray:
        """Return the base station's estimate Ĥ, in the shape of `sounding.H`."""
        raise NotImplementedError

    def quality(self, sounding: Sounding) -> Quality:
        """Return how good `estimate` is on average, as an estimate of `sounding.H`."""
        raise NotImplementedError

    def is_perfect(self, epsilon: float) -> bool:
        """Say whether `estimate` returns H itself at this ε, which spares it the work."""
        return False

    def check_users(self, K: int) -> None:
        """Refuse a number of users that it cannot serve."""

    def data_share(self, K: int) -> float:
        """Return the share of the time that is left for the downlink once H has been estimated."""
        return 1.0

    def check_epsilon(self, values: Iterable[float]) -> None:
        """Refuse an ε that would be ignored, or that leaves nothing to go by."""
        values = list(values)
        if any(values) and not self.uses_epsilon:
            raise InputError(f"csi={self.name} has no ε: drop epsilon, or use csi=gaussian.")
        if self.told and 1 in values:
            raise InputError("At epsilon=1, a precoder is told to ignore H: drop csi.told.")

    def checked_estimate(self, sounding: Sounding) -> np.ndarray:
        """Return `estimate` in the type of H, which the model is kept from changing."""
        read_only = sounding.H.view()
        read_only.flags.writeable = False
        estimate = self.estimate(sounding._replace(H=read_only))
        if estimate.shape != read_only.shape:
            raise InputError(
                f"csi={self.name} returned an estimate of shape {list(estimate.shape)}: "
                f"it must have that of H, {list(read_only.shape)}."
            )
        return np.require(estimate, read_only.dtype, ["C_CONTIGUOUS", "WRITEABLE"])

    @property
    def is_miscalibrated(self) -> bool:
        """Whether the antennas have unknown gains or phases."""
        return bool(self.calibration_db or self.calibration_degrees)

    def time_correlation(self, channels_carrier_ghz: float | None) -> float:
        """Return ρ between the channel when it is estimated and when it is used (Jakes's model)."""
        if not self.speed_kmh:
            return 1.0
        from scipy.special import j0  # slow to import, and seldom needed

        if channels_carrier_ghz and self.carrier_ghz not in (None, channels_carrier_ghz):
            raise InputError("csi.carrier_ghz differs from channel.carrier_ghz: drop it.")
        carrier_hz = 1e9 * (self.carrier_ghz or channels_carrier_ghz or _USUAL_CARRIER_GHZ)
        metres = self.speed_kmh / 3.6 * self.delay_ms / 1e3
        return float(j0(2 * math.pi * metres * carrier_hz / _SPEED_OF_LIGHT))

    def calibration_errors(self, rng: np.random.Generator, count: int, N: int) -> np.ndarray:
        """Draw each antenna's factor on each channel, [count, N], with a mean power of 1."""
        nepers = _NEPERS_IN_DB * self.calibration_db
        in_gain, in_phase = rng.standard_normal((2, count, N))
        phase = math.radians(self.calibration_degrees) * in_phase
        return np.exp(nepers * in_gain - nepers**2 + 1j * phase).astype(np.complex64)

    @property
    def calibration_correlation(self) -> float:
        """The mean of those factors."""
        nepers = _NEPERS_IN_DB * self.calibration_db
        return math.exp(-(nepers**2 + math.radians(self.calibration_degrees) ** 2) / 2)

    def label(self) -> str:
        """Return how results name it. The options of all models appear only if they were set."""
        shared = {option.name for option in fields(CsiModel)}
        parts = [
            f"{option.name}={spelled(getattr(self, option.name))}"
            for option in sorted(fields(self), key=lambda option: option.name in shared)
            if option.name not in shared or getattr(self, option.name) != option.default
        ]
        return f"{self.name}({', '.join(parts)})" if parts else self.name


CSI_MODELS = Registry[CsiModel]("csi", __package__)


def csi_of(spec: Spec) -> CsiModel:
    """Build a CSI model from its name, or from a mapping with `name` and its options."""
    name, options = name_and_options("csi", spec)
    return CSI_MODELS.find(name).of(options)
