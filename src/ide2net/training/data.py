"""Training and validation data, drawn on the fly."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import pytorch_lightning as pl

from ide2net.simulation.draws import Block, block_size
from ide2net.simulation.system import noise_variance
from ide2net.training.mix import Scenario
from ide2net.training.recipe import Recipe


class Draw(NamedTuple):
    block: Block
    snr_db: Sequence[float]
    epsilon: float
    scenario: int = 0  # its place in the mix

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

    The scenarios take turns, and a batch takes one uniform draw of its scenario's SNR and ε.
    """

    def __init__(
        self, mix: Sequence[Scenario], recipe: Recipe, seed: int, first_epoch: int = 0
    ) -> None:
        super().__init__()
        self.mix, self.recipe, self.seed, self.first_epoch = mix, recipe, seed, first_epoch

    def train_dataloader(self) -> _Draws:
        def draw(index: int) -> Draw:
            epoch = self.first_epoch + (self.trainer.current_epoch if self.trainer else 0)
            return self.training_draw(epoch * self.recipe.steps_per_epoch + index)

        return _Draws(self.recipe.steps_per_epoch, draw)

    def training_draw(self, step: int) -> Draw:
        turn = step % len(self.mix)
        system, *spans = self.mix[turn]
        channels = self.recipe.channels_per_batch(system)
        block = Block(system, self.seed, "train", step, channels, system.receiver.block)
        rng = block.stream("setting")
        snr, epsilon = (rng.uniform(span[0], span[-1]) for span in spans)
        return Draw(block, [snr], epsilon, turn)

    def val_dataloader(self) -> _Draws:
        """The same channels in every epoch, at SNRs and ε spread over the training range."""
        batches = [batch for turn in range(len(self.mix)) for batch in self._validation(turn)]

        def draw(index: int) -> Draw:
            turn, channels, epsilon = batches[index]
            system, snr_db, _ = self.mix[turn]
            block = Block(system, self.seed, "validation", index, channels, system.receiver.block)
            low, high = snr_db[0], snr_db[-1]
            return Draw(
                block, sorted({low + (high - low) * i / 3 for i in range(4)}), epsilon, turn
            )

        return _Draws(len(batches), draw)

    def _validation(self, turn: int) -> Iterator[tuple[int, int, float]]:
        """The scenario, the number of channels and the ε of each validation batch."""
        system, _, epsilon = self.mix[turn]
        wanted, vectors = self.recipe.validation_size, system.receiver.block
        total = max(-(-wanted // vectors), min(wanted, 256))
        size = min(4 * block_size(system, vectors), -(-total // len(epsilon) ** 2))
        count = -(-total // size)
        for index in range(count):
            share = (index + 0.5) / count
            channels = min(size, total - index * size)
            yield turn, channels, epsilon[0] + share * (epsilon[-1] - epsilon[0])
