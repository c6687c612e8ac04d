"""Iterative precoders with a few scalars in each layer, which are either set or learned."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ide2net.errors import InputError, one_of, whole_number
from ide2net.link.state import ChannelState
from ide2net.precoders.base import Precoded, Precoder, Solution

MAX_LAYERS = 10_000
_JITTER = 0.2  # in each scalar's own steps
_TRIES_AT_ONCE = 16

Values = float | Sequence[float]


class Scalar(NamedTuple):
    """How a trainer should move a scalar: along value, log(value) or log(1 − value)."""

    axis: Literal["linear", "log", "log_complement"] = "linear"
    step: float = 1.0  # a typical change along that axis, relative to the other scalars


def layer_count(name: str, value: Any) -> int:
    return whole_number(name, value, 1, MAX_LAYERS)


class Unfolded(Precoder):
    """A classical method keeps its scalars as buffers; its learned form makes them parameters.

    With `tries` above 1, the kernel also runs copies with jittered scalars, which round
    differently. Each vector keeps the try of least MSE, or least BER if that is being refined.
    """

    scalars: ClassVar[dict[str, Scalar]]
    learned: ClassVar[bool] = False
    layers: int

    def __init__(self, *, tries: int = 1, **common: Any) -> None:
        super().__init__(**common)
        self.tries = whole_number("tries", tries, 1, 1024)

    def set_scalars(
        self,
        layers: int,
        values: Mapping[str, Values],
        tied: bool = False,
        frozen: Sequence[str] = (),
    ) -> None:
        """`tied` shares each scalar among the layers; `frozen` names those that do not train."""
        self.layers, self.tied = layers, tied
        for name in frozen:
            one_of("frozen scalar", name, self.scalars)
        for name in self.scalars:
            count = 1 if tied else layers
            try:
                tensor = torch.tensor(values[name], dtype=torch.float32).expand(count).clone()
            except (TypeError, ValueError, RuntimeError):
                tensor = torch.tensor(torch.nan)
            if not tensor.isfinite().all():
                raise InputError(
                    f"{name}={values[name]!r} will not do: give a finite number or {count} of them."
                )
            if self.learned and name not in frozen:
                self.register_parameter(name, nn.Parameter(tensor))
            else:
                self.register_buffer(name, tensor)

    def by_layer(self) -> Tensor:
        """[scalars, layers]."""
        return torch.stack([getattr(self, name).expand(self.layers) for name in self.scalars])

    def population(
        self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray, scalars: np.ndarray
    ) -> Solution:
        """The kernel, for P sets of scalars [P, scalars, layers] at once."""
        raise NotImplementedError

    def fast(self, s: np.ndarray, state: ChannelState, noise_var: np.ndarray) -> Solution:
        scalars = self.by_layer().detach().cpu().numpy()[None]
        if self.tries == 1:
            return self.population(s, state, noise_var, scalars)
        steps = np.array([[scalar.step] for scalar in self.scalars.values()])
        jitter = (
            _JITTER
            * steps
            * np.random.default_rng(0).standard_normal((self.tries, *scalars.shape[1:]))
        )
        jitter[0] = 0  # so the best try is never worse than a single one
        complement = np.array(
            [[scalar.axis == "log_complement"] for scalar in self.scalars.values()]
        )
        tries = np.where(complement, 1 - (1 - scalars) * np.exp(jitter), scalars * np.exp(jitter))
        winners = []
        for first in range(0, self.tries, _TRIES_AT_ONCE):
            x, z, _ = self.population(s, state, noise_var, tries[first : first + _TRIES_AT_ONCE])
            winners.append(self.refinement.best(x, z, s, noise_var))
        x, z = (np.concatenate(parts, axis=2) for parts in zip(*winners, strict=True))
        return Solution(*self.refinement.best(x, z, s, noise_var))

    def differentiable(self, s: Tensor, H: Tensor, noise_var: Tensor) -> Precoded:
        if self.tries > 1:
            raise InputError("tries needs the kernel: call on the CPU, under torch.no_grad().")
        return super().differentiable(s, H, noise_var)

    @property
    def depends_on_noise(self) -> bool:
        return super().depends_on_noise or self.tries > 1

    def label(self) -> str:
        label = super().label().replace(self.name, f"{self.name}_tied" if self.tied else self.name)
        return label if self.tries == 1 else f"{label} (best of {self.tries})"
