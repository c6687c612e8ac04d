"""Training and validation data, drawn on the fly."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import pytorch_lightning as pl

from ide2net.simulation.draws import Block, block_size
from ide2net.simulation.system import System, noise_variance
from ide2net.training.recipe import Recipe


class Draw(NamedTuple):
    block: Block
    snr_db: Sequence[float]
    epsilon: float

    @property
    def noise_vars(self) -> list[float]:
        return [noise_variance(snr) for snr in self.snr_db]


class _Draws:
    """A sized iterable is all that Lightning needs; a DataLoader would add only overhead."""

    def __init__(self, count: int, draw: Callable[[int], Draw]) -> None:
        self.count, self.draw = count, draw

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Draw]:
        return map(self.draw, range(self.count))


class ChannelDataModule(pl.LightningDataModule):
    """Each batch is seeded by its step, so a resumed run sees what an unbroken one would.

    `snr_db` and `epsilon` are [value] or [low, high]; a batch takes one uniform draw of each.
    """

    def __init__(
        self,
        system: System,
        recipe: Recipe,
        snr_db: Sequence[float],
        epsilon: Sequence[float],
        seed: int,
        first_epoch: int = 0,
    ) -> None:
        super().__init__()
        self.system, self.recipe, self.seed, self.first_epoch = system, recipe, seed, first_epoch
        self.snr_db, self.epsilon = snr_db, epsilon
        self.channels = recipe.channels_per_batch(system)

    def train_dataloader(self) -> _Draws:
        def draw(index: int) -> Draw:
            epoch = self.first_epoch + (self.trainer.current_epoch if self.trainer else 0)
            return self.training_draw(epoch * self.recipe.steps_per_epoch + index)

        return _Draws(self.recipe.steps_per_epoch, draw)

    def training_draw(self, step: int) -> Draw:
        vectors = self.system.receiver.block
        block = Block(self.system, self.seed, "train", step, self.channels, vectors)
        rng = block.stream("setting")
        snr, epsilon = (rng.uniform(span[0], span[-1]) for span in (self.snr_db, self.epsilon))
        return Draw(block, [snr], epsilon)

    def val_dataloader(self) -> _Draws:
        """The same channels in every epoch, at SNRs and ε spread over the training range."""
        vectors = self.system.receiver.block
        total = max(
            -(-self.recipe.validation_size // vectors), min(self.recipe.validation_size, 256)
        )
        size = 4 * block_size(self.system, vectors)
        size = min(size, -(-total // len(self.epsilon) ** 2))
        count, (low, high) = -(-total // size), (self.snr_db[0], self.snr_db[-1])
        snrs = sorted({low + (high - low) * i / 3 for i in range(4)})

        def draw(index: int) -> Draw:
            channels = min(size, total - index * size)
            block = Block(self.system, self.seed, "validation", index, channels, vectors)
            share = (index + 0.5) / count
            return Draw(block, snrs, self.epsilon[0] + share * (self.epsilon[-1] - self.epsilon[0]))

        return _Draws(count, draw)
