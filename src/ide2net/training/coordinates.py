"""A network's parameters as one vector θ, along axes on which a step means about the same."""

import torch
from torch import Tensor

from ide2net.errors import InputError
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.unfolded import Scalar

_FROM_VALUE = {"linear": lambda v: v, "log": torch.log, "log_complement": lambda v: (1 - v).log()}
_TO_VALUE = {"linear": lambda u: u, "log": torch.exp, "log_complement": lambda u: 1 - u.exp()}


class Coordinates:
    """With `scaled`, a parameter moves along the axis that the network's `scalars` give it."""

    def __init__(self, network: Precoder, scaled: bool) -> None:
        self.network = network
        self.parameters = {n: p for n, p in network.named_parameters() if p.requires_grad}
        if not self.parameters or any(p.is_complex() for p in self.parameters.values()):
            raise InputError(
                f"{network.name} has no real-valued parameters to learn: train ide2net, "
                "ide2net_plus, nno_c2po or a network of your own, and evaluate the others."
            )
        declared = network.scalars if scaled else {}
        self.axes = {name: declared.get(name, Scalar()) for name in self.parameters}
        self.sizes = [parameter.numel() for parameter in self.parameters.values()]

    def read(self) -> Tensor:
        parts = []
        for name, (axis, step) in self.axes.items():
            parts.append(_FROM_VALUE[axis](self.parameters[name].detach().float().flatten()) / step)
            if not parts[-1].isfinite().all():
                limit = {"log": "above 0", "log_complement": "below 1"}.get(axis, "finite")
                raise InputError(f"To be trained, {name} must start {limit}: change or freeze it.")
        return torch.cat(parts)

    def values(self, theta: Tensor) -> dict[str, Tensor]:
        """θ [..., size] → each parameter [..., its shape]."""
        values = {}
        for (name, (axis, step)), part in zip(
            self.axes.items(), theta.split(self.sizes, -1), strict=True
        ):
            own = self.parameters[name]
            values[name] = (
                _TO_VALUE[axis](part * step).reshape(theta.shape[:-1] + own.shape).to(own)
            )
        return values

    @torch.no_grad()
    def write(self, theta: Tensor) -> None:
        for name, value in self.values(theta).items():
            self.parameters[name].copy_(value)
