"""Iterative precoders with a few scalars in each layer, which are either set or learned."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ide2net.errors import InputError, one_of, whole_number
from ide2net.link.state import ChannelState
from ide2net.precoders.base import Precoder, Solution

MAX_LAYERS = 10_000

Values = float | Sequence[float]


class Scalar(NamedTuple):
    """How a trainer should move a scalar: along value, log(value) or log(1 − value)."""

    axis: Literal["linear", "log", "log_complement"] = "linear"
    step: float = 1.0  # a typical change along that axis, relative to the other scalars


def layer_count(name: str, value: Any) -> int:
    return whole_number(name, value, 1, MAX_LAYERS)


class Unfolded(Precoder):
    """A classical method keeps its scalars as buffers; its learned form makes them parameters."""

    scalars: ClassVar[dict[str, Scalar]]
    learned: ClassVar[bool] = False
    layers: int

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
        return self.population(s, state, noise_var, self.by_layer().detach().cpu().numpy()[None])

    def label(self) -> str:
        return super().label().replace(self.name, f"{self.name}_tied" if self.tied else self.name)
