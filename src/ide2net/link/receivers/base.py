"""How users come by the factor β that they scale their signal with before deciding."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, ClassVar, Protocol

import numpy as np

from ide2net.choices.options import Spec, name_and_options, whole
from ide2net.choices.registry import Registry
from ide2net.link.constellations import Constellation
from ide2net.link.stage import Stage
from ide2net.link.state import ChannelState

if TYPE_CHECKING:
    from torch import Tensor

MAX_COHERENCE = 4096
TINY = 1e-30


def inner(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return Re(aᴴb) over the last axis, for two complex arrays of the same precision."""
    real = a.real.dtype
    parts_of_a = np.ascontiguousarray(a).view(real)
    parts_of_b = np.ascontiguousarray(b).view(real)
    return np.einsum("...i,...i->...", parts_of_a, parts_of_b)


def refit(s: np.ndarray, z: np.ndarray, noise_var: np.ndarray) -> np.ndarray:
    """Return β* = Re(sᴴz) / (‖z‖² + Kσ²) for z = Hx [..., K], without the users' axis."""
    return inner(s, z) / np.maximum(inner(z, z) + s.shape[-1] * noise_var, TINY)


def least_squares_gain(s: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Return the real g [..., 1] that brings g·s nearest to z over the last axis."""
    correlation = (s.conj() * z).real.sum(-1, keepdims=True)
    energy = (np.abs(s) ** 2).sum(-1, keepdims=True)
    return correlation / np.maximum(energy, TINY)


@dataclass
class Reception:
    """What arrives in an evaluation. Signals are [coherence blocks, vectors, K]."""

    constellation: Constellation
    s: np.ndarray  # the symbols that were meant
    z: np.ndarray  # what arrives, without noise
    predicted: np.ndarray  # the same as the base station expects it
    state: ChannelState  # the channels as the base station knows them
    noise_vars: np.ndarray  # σ² at each SNR
    noise: Callable[[], np.ndarray]  # CN(0,1), drawn only if somebody looks at y
    own_beta: np.ndarray | None  # of a precoder that has one in place of β*
    vectors_in_symbol: int  # so many in a row share one β*

    @cached_property
    def y(self) -> np.ndarray:
        """What arrives with noise, [SNRs, blocks, vectors, K]."""
        deviations = np.sqrt(self.noise_vars).astype(np.float32)
        return self.z + deviations[:, None, None, None] * self.noise()

    def best_beta(self) -> np.ndarray:
        """Return β* as the base station computes it, or the precoder's own β if it has one."""
        if self.own_beta is not None:
            return self.own_beta.reshape(*self.s.shape[:2], 1)
        s = self._by_symbol(self.s)
        predicted = self._by_symbol(self.predicted)
        blocks_on_channel = len(self.s) // len(self.state.H)
        error_variance = np.repeat(self.state.error_variance, blocks_on_channel)[:, None]
        return refit(s, predicted, self.noise_vars[:, None, None] + error_variance)[..., None]

    def shared_gain(self, scaled: np.ndarray) -> np.ndarray:
        """Return the gain of s in `scaled` = β·Hx, over the symbols that share a β*."""
        return least_squares_gain(self._by_symbol(self.s), self._by_symbol(scaled))

    def zf_beta(self) -> np.ndarray:
        """Return β_ZF of each coherence block's channel, [blocks, 1, 1]."""
        blocks_on_channel = len(self.s) // len(self.state.H)
        return np.repeat(self.state.beta_zf, blocks_on_channel)[:, None, None]

    def _by_symbol(self, values: np.ndarray) -> np.ndarray:
        """Put all values that have the same β* on the last axis."""
        blocks, _, K = values.shape
        return values.reshape(blocks, -1, self.vectors_in_symbol * K)


class Noiseless(Protocol):
    """What the training loss offers a receiver. Each factor broadcasts against Hx."""

    @property
    def s(self) -> "Tensor":
        """The symbols, [C, V, 1, K]."""

    @property
    def z(self) -> "Tensor":
        """What arrives of each of P candidates, [C, V, P, K]."""

    @property
    def noise_var(self) -> float:
        """The noise variance σ²."""

    @property
    def vectors_in_symbol(self) -> int:
        """How many vectors in a row share one β*."""

    @property
    def constellation(self) -> Constellation:
        """The constellation that s is from."""

    def best_beta(self) -> "Tensor":
        """Return β*, as the base station computes it."""

    def zf_beta(self) -> "Tensor":
        """Return β_ZF of each channel."""

    def block_beta(self) -> "Tensor":
        """Return one β for all users and the whole coherence block."""

    def user_beta(self) -> "Tensor":
        """Return one β for each user's coherence block, by least squares."""


@dataclass(frozen=True)
class Receiver(Stage):
    """A subclass sets `name`, lists its options as fields, and writes the two methods for β.

    coherence: symbol vectors that share a channel.
    """

    key_prefix = "receiver."
    closed_form: ClassVar[bool] = True  # False if β depends on the noise of the data
    needs_inverse: ClassVar[bool] = False  # of HHᴴ, so K ≤ N
    keeps_gain: ClassVar[bool] = False  # True if a user's β stays the same through a block
    has_oracle_gain: ClassVar[bool] = False  # True if a decoder need not estimate the gain in β·y

    coherence: Annotated[int, whole(1, MAX_COHERENCE)] = 1

    def __init_subclass__(cls) -> None:
        RECEIVERS.add(cls)

    def beta(self, reception: Reception) -> np.ndarray:
        """Return β for the metrics. It must broadcast against [SNRs, blocks, vectors, K]."""
        raise NotImplementedError

    def training_beta(self, signals: Noiseless) -> "Tensor":
        """Return β for the loss, in torch: the one that `beta` would find without noise."""
        raise NotImplementedError

    def decoding_beta(self, reception: Reception, snr: int, beta: np.ndarray) -> np.ndarray:
        """Return the β behind the soft values at the SNR of this number, given that of `beta`."""
        return beta

    @property
    def overhead(self) -> int:
        """How many vectors at the start of a block carry no data."""
        return 0

    @property
    def data_vectors(self) -> int:
        """How many vectors of a block carry data."""
        return self.coherence - self.overhead

    def label(self) -> str:
        """Return how results name it. They have a column of their own for the coherence."""
        options = [str(value) for key, value in asdict(self).items() if key != "coherence"]
        return f"{self.name}({', '.join(options)})" if options else self.name


RECEIVERS = Registry[Receiver]("receiver", __package__)


def receiver_of(spec: Spec) -> Receiver:
    """Build a receiver from its name, or from a mapping in which None stands for a default."""
    name, options = name_and_options("receiver", spec)
    given = {key: value for key, value in options.items() if value is not None}
    return RECEIVERS.find(name).of(given)
