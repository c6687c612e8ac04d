"""Runs Lightning's Trainer, with a progress bar and a checkpoint after every epoch."""

import io
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.environments import LightningEnvironment
from tqdm.auto import tqdm

from ide2net.errors import InputError
from ide2net.formats.atomic import write_bytes
from ide2net.precoders.base import Precoder
from ide2net.precoders.projection import Projection
from ide2net.simulation.one_pool import one_pool
from ide2net.training.data import ChannelDataModule
from ide2net.training.mix import Scenario, check_mix, trained_for
from ide2net.training.module import PrecoderModule
from ide2net.training.recipe import Recipe

CHECKPOINT_VERSION = 1

AfterEpoch = Callable[[dict[str, Any]], None]


class _Follow(pl.Callback):
    def __init__(self, bar: tqdm, checkpoint: Path | None, after_epoch: AfterEpoch) -> None:
        self.bar, self.checkpoint, self.after_epoch = bar, checkpoint, after_epoch

    def on_train_batch_end(self, *arguments: Any, **keywords: Any) -> None:
        self.bar.update()

    def on_validation_end(self, trainer: pl.Trainer, module: Any) -> None:
        if self.checkpoint is not None:
            buffer = io.BytesIO()
            torch.save({"format_version": CHECKPOINT_VERSION, **module.progress()}, buffer)
            write_bytes(self.checkpoint, buffer.getvalue())
        self.bar.set_postfix_str(f"validation BER {module.history[-1]['val_ber']:.2e}", False)
        self.after_epoch(module.history[-1])


def fit(
    network: Precoder,
    mix: Sequence[Scenario],
    recipe: Recipe,
    seed: int,
    *,
    checkpoint: Path | None = None,
    progress: bool = True,
    after_epoch: AfterEpoch = lambda record: None,
) -> list[dict[str, Any]]:
    """Leave the network with the weights that validated best, the untrained ones included.

    An existing `checkpoint` is resumed. Returns a record for each epoch.
    """
    check_mix(network, mix, recipe)
    module = PrecoderModule(network, mix, recipe)
    for system, _, _ in mix:
        system.channel.prepare("train", system.K, progress)
        system.channel.prepare("validation", system.K, progress)
    steps = recipe.epochs * recipe.steps_per_epoch
    with _quiet_lightning(), one_pool(), torch.random.fork_rng([]), _surrogate(network, recipe):
        torch.manual_seed(seed)  # for users' networks that draw random numbers
        if checkpoint is not None and checkpoint.exists():
            module.resume(_read_checkpoint(checkpoint))
        first_epoch = module.steps_done // recipe.steps_per_epoch
        data = ChannelDataModule(mix, recipe, seed, first_epoch)
        bar = tqdm(desc="Training", total=steps, initial=module.steps_done, disable=not progress)
        trainer = pl.Trainer(
            accelerator="cpu",
            max_epochs=recipe.epochs - first_epoch,
            gradient_clip_val=recipe.gradient_clip,
            callbacks=[_Follow(bar, checkpoint, after_epoch)],
            # Each job is one process: Lightning must not look for a cluster or requeue it.
            plugins=[LightningEnvironment()],
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            num_sanity_val_steps=0,
            inference_mode=False,
        )
        try:
            if not module.history:
                trainer.validate(module, data, verbose=False)
            trainer.fit(module, data)
        finally:
            bar.close()
            module.coordinates.write(module.best_theta)
    network.trained_for = trained_for(mix, network.trained_for)
    network.recipe = asdict(recipe) | {
        "objective": recipe.objective_for(mix[0].system),
        "seed": seed,
    }
    network.recipe["best_epoch"] = module.best_epoch
    return module.history


def _read_checkpoint(path: Path) -> dict[str, Any]:
    try:
        state: dict[str, Any] = torch.load(path, weights_only=True)
        version = state.pop("format_version")
    except Exception as error:  # torch raises many kinds for a broken archive
        raise InputError(f"{path} is damaged: delete it to train from the start.") from error
    if version > CHECKPOINT_VERSION:
        raise InputError(f"{path} was written by a newer ide2net: upgrade to resume it.")
    return state


@contextmanager
def _surrogate(network: Precoder, recipe: Recipe) -> Iterator[None]:
    unset = [m for m in network.modules() if isinstance(m, Projection) and m.width is None]
    for projection in unset:
        projection.width = recipe.surrogate_width
    try:
        yield
    finally:
        for projection in unset:
            projection.width = None


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Its notes on accelerators, loggers and data loaders do not apply here."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_")
        for logger in loggers:
            logger.setLevel(logging.WARNING)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)
