"""One precoder on the first test channels, for the metrics of what it costs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch

from ide2net.link.state import ChannelState
from ide2net.precoders.core.arithmetic import Work
from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.counting import Count, count
from ide2net.precoders.core.modes import CPU, on_device
from ide2net.precoders.core.running import is_refined, solve
from ide2net.precoders.core.shapes import Solution
from ide2net.simulation.chain import adapted, seen_by_precoders
from ide2net.simulation.draws import Block

_COUNTED_CHANNELS = 4  # for a method whose work depends on its data, as with a line search


@dataclass(frozen=True)
class Trial:
    """What a metric gets to find out about a precoder itself, before the Monte Carlo loop.

    Attributes:
        precoder: the one that is evaluated.
        block: the first test channels with their symbols, in every shard alike.
        noise_var: σ².
        device, kernels: where and how the evaluation runs the precoder.
    """

    precoder: Precoder
    block: Block
    noise_var: float
    device: torch.device = CPU
    kernels: bool = True

    @cached_property
    def H(self) -> np.ndarray:
        """The true channels, with the gain of any filter."""
        return seen_by_precoders(self.block.system, ChannelState(self.block.H)).H

    @contextmanager
    def as_evaluated(self) -> Iterator[None]:
        """Let the precoder run on the evaluation's device, and by its kernel only if that does."""
        with on_device([self.precoder], self.device, self.kernels):
            yield

    def precode(self, channels: int | None = None) -> Solution:
        """Precode on so many channels or on all, with no work left from an earlier call."""
        s = self.block.precoder_input[:channels]
        state = ChannelState(self.H[:channels])
        return solve(self._adapted, s, state, state.noise_vars(self.noise_var, s.shape[1]))

    @property
    def _adapted(self) -> Precoder:
        return adapted(self.precoder, self.block.system)

    @cached_property
    def counted(self) -> Count:
        """The work of the torch form for a vector or an OFDM symbol, and for a channel.

        Its `reason` also names any small step that the work leaves out.
        """
        precoder = self._adapted
        if reason := _why_not_countable(precoder):
            return Count(None, None, reason)

        channels = 1 if self.block.system.has_costly_channels else _COUNTED_CHANNELS
        with on_device([self.precoder], CPU, kernels=True):
            self.precode(channels=1)  # what only a first call does, such as tuning, is not counted
        counts = [self._count_on(channel) for channel in range(min(channels, len(self.H)))]
        on_symbols, on_channel, reasons = zip(*counts, strict=True)
        return Count(
            _mean(on_symbols, times=precoder.tries / precoder.block),
            _mean(on_channel),
            next(filter(None, reasons), _small_steps(precoder)),
        )

    def _count_on(self, channel: int) -> Count:
        """Count the torch form on as few vectors of one channel as it takes."""
        one = slice(channel, channel + 1)
        s = torch.from_numpy(self.block.precoder_input[one, : self._adapted.block])
        noise_var = torch.full((*s.shape[:2], 1), self.noise_var)
        with on_device([self.precoder], CPU, kernels=False):
            return count(self._adapted.definition, s, torch.from_numpy(self.H[one]), noise_var)


def _mean(works: Sequence[Work | None], times: float = 1) -> Work | None:
    """Return a multiple of the mean work, or None if any is not known."""
    known = [work for work in works if work is not None]
    if len(known) < len(works):
        return None
    return sum(known, Work()) * (times / len(known))


def _why_not_countable(precoder: Precoder) -> str | None:
    """Name the part of a precoder that has no torch form, if it has one."""
    if type(precoder).definition is Precoder.definition:
        return "it has no torch form"
    if precoder.has_cpu_solver:
        return "its solver is compiled"
    if is_refined(precoder) and precoder.refinement.objective:
        return "its local search is compiled"
    return None


def _small_steps(precoder: Precoder) -> str:
    """Name the compiled steps that follow the torch form, and cost about one product Hx each."""
    steps = []
    if precoder.tries > 1:
        steps.append("the choice among its tries")
    if is_refined(precoder):
        steps.append("the power limit after it")
    return " and ".join(steps)
