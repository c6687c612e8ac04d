"""How the test channels are dealt into blocks, which threads and shards share out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np


class Batch(NamedTuple):
    """Matrices that are drawn and precoded at once."""

    number: int  # which seeds it
    start: int  # the number of its first matrix
    size: int


class Blocks:
    """A block holds whole test channels, and is one batch unless a channel is larger than that.

    Args:
        channels: how many test channels there are.
        batch_size: the most matrices in a batch.
        drop_sizes: the matrices of each channel, or None if each has one.
    """

    def __init__(self, channels: int, batch_size: int, drop_sizes: np.ndarray | None) -> None:
        self._channels = channels
        self._batch_size = batch_size
        self._drop_sizes = None if drop_sizes is None else drop_sizes[:channels]
        largest = 1 if self._drop_sizes is None else int(self._drop_sizes.max())
        self.size = max(1, batch_size // largest)  # channels in a block
        self.count = -(-channels // self.size)
        self._most_batches = -(-largest // batch_size)

    def channels(self, block: int) -> range:
        """Return the numbers of a block's channels."""
        return range(block * self.size, min((block + 1) * self.size, self._channels))

    def drop_sizes(self, block: int) -> np.ndarray | None:
        """Return how many matrices each of a block's channels has, or None if each has one."""
        return None if self._drop_sizes is None else self._drop_sizes[self.channels(block)]

    def batches(self, block: int) -> list[Batch]:
        """Return a block's matrices, cut into batches."""
        channels = self.channels(block)
        first = self._matrices_before(channels.start)
        end = self._matrices_before(channels.stop)
        return [
            Batch(block * self._most_batches + i, start, min(self._batch_size, end - start))
            for i, start in enumerate(range(first, end, self._batch_size))
        ]

    def all_batches(self) -> Iterator[Batch]:
        """Yield the batches of every block, in their order."""
        for block in range(self.count):
            yield from self.batches(block)

    def _matrices_before(self, channel: int) -> int:
        return channel if self._drop_sizes is None else int(self._drop_sizes[:channel].sum())
