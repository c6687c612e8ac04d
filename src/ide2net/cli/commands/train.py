"""The train command fits a network, saves it, and evaluates it on unseen channels."""

import logging
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from ide2net.choices.options import as_list
from ide2net.cli.commands.evaluate import complete, evaluation_of
from ide2net.cli.models import Builder
from ide2net.cli.settings import TrainSettings
from ide2net.errors import InputError
from ide2net.formats.weights import CUSTOM, Weights, export_parameters, write_weights
from ide2net.networks.stored import weights_of
from ide2net.precoders.core.base import Precoder
from ide2net.runs.failures import if_drawable, stop_if_signalled
from ide2net.runs.folder import CHECKPOINT, Folder
from ide2net.runs.imports import long_lived_imports
from ide2net.runs.job import Plan
from ide2net.tracking import Run, metrics
from ide2net.training.checks import check_trainable, idle_on
from ide2net.training.mix import aims_for_aclr, check_mix, scenarios
from ide2net.training.recipe import KEYS_FOR_CODE, Recipe

log = logging.getLogger("ide2net")


def prepare(settings: TrainSettings, out: Path) -> Plan:
    """Build and check the network and its systems, and return the plan that trains it."""
    system = settings.system()
    builder = Builder(settings)
    recipe = _with_users_code(settings.training, builder)
    label, network, _ = builder.single()
    mix = scenarios(system, settings.snr_db, settings.epsilon, settings.mix)

    # Whatever can be refused is refused now, not after the training.
    check_trainable(network, recipe)
    check_mix(network, mix, recipe)
    network.trained_for.pop("labels", None)  # it is about to be trained for this system
    for name in network.scalars:  # starting values do not describe the result
        network.options.pop(name, None)
    test_snr_db = as_list(settings.test_snr_db) + as_list(settings.snr_db)
    evaluation = evaluation_of([(label, network)], system, settings, test_snr_db)

    with long_lived_imports():  # Matplotlib and Lightning take seconds, and a refusal need not wait
        from ide2net.report.parameters import plot_parameters
        from ide2net.training.fit import fit, trainer_of
        from ide2net.training.hooks import checked_hooks

    callbacks, loggers = checked_hooks(
        _instantiated(settings.callbacks, out),
        _instantiated(settings.logger, out),
        aims_for_aclr(network, mix, recipe),
    )
    # A Trainer owns the objects that it is given, so the one that only checks them gets its own.
    trial = trainer_of(recipe, _trainer_arguments(settings.trainer), folder=out)
    evaluation.run_on(trial.strategy.root_device, settings.kernels)
    for option, reason in idle_on(network, recipe, settings.trainer).items():
        if f"training.{option}" in settings.typed:
            log.warning(f"training.{option} has no effect {reason}.")

    def execute(folder: Folder, run: Run) -> list[Path]:
        began = time.perf_counter()
        fit(
            network,
            mix,
            recipe,
            settings.seed,
            checkpoint=out / CHECKPOINT,
            progress=settings.progress,
            after_epoch=partial(_track_epoch, run, network),
            callbacks=callbacks,
            logger=loggers,
            trainer=_trainer_arguments(settings.trainer),
            kernels=settings.kernels,
        )
        log.info(f"Fitted in {time.perf_counter() - began:.0f} s.")
        weights = weights_of(network)
        outputs = _publish(weights, out, run)
        highest_training_snr = mix[0].snr_db[-1]
        outputs += complete(evaluation, folder, run, settings, highest_training_snr)
        if settings.figures:
            outputs += if_drawable(lambda: plot_parameters({label: weights}, out))
        return outputs

    inputs = list(builder.inputs)
    for scenario in mix:
        inputs += scenario.system.channel.inputs()
    return Plan(inputs, execute)


def _with_users_code(recipe: Recipe, builder: Builder) -> Recipe:
    """Return the recipe with a callable in place of each `_target_`."""
    code: dict[str, Any] = {}
    for key in KEYS_FOR_CODE:
        if isinstance(entry := getattr(recipe, key), Mapping):
            code[key] = builder.callable_of(entry, is_an_object=key == "objective")
    return replace(recipe, **code)


def _trainer_arguments(config: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys under `trainer`, with an object in place of each `_target_` among them."""
    if not isinstance(config, Mapping) or "_target_" in config:
        raise InputError("trainer takes the Trainer's arguments, as in trainer.accelerator=gpu.")
    try:
        return instantiate(config, _convert_="all")
    except InstantiationException as error:
        raise InputError(f"Cannot make a _target_ under trainer: {error.__cause__}.") from error


def _instantiated(config: object, out: Path) -> list[object]:
    """Return the objects of one `_target_`, or of a list or mapping of them."""
    if isinstance(config, Mapping):
        if "_target_" in config:
            return [_instantiate_hook(config, out)]
        config = list(config.values())
    if not isinstance(config, list):
        return as_list(config)
    objects = []
    for entry in config:
        objects += _instantiated(entry, out)
    return objects


def _instantiate_hook(config: Mapping[str, object], out: Path) -> object:
    """Make a callback or a logger. If its config has null for its folder, it writes to `out`."""
    folders = {}
    for key in ("save_dir", "dirpath"):
        if key in config and config[key] is None:
            folders[key] = str(out)
    try:
        return instantiate(config, _convert_="all", **folders)
    except InstantiationException as error:
        raise InputError(f"Cannot make {config['_target_']}: {error.__cause__}.") from error


def _track_epoch(run: Run, network: Precoder, record: dict[str, float]) -> None:
    """Log an epoch's record and the network's scalars to MLflow."""
    values = {key: value for key, value in record.items() if key not in ("epoch", "step")}
    values |= metrics.of_each_layer(weights_of(network).by_layer())
    step = int(record["step"])
    run.metrics((name, value, step) for name, value in values.items())
    stop_if_signalled()


def _publish(weights: Weights, out: Path, run: Run) -> list[Path]:
    """Write the weights and their exports, log them to MLflow, and return the files."""
    path = out / "weights.json"
    write_weights(path, weights)
    run.metrics(metrics.by_layer(weights.by_layer()))
    run.after_training(metrics.of_each_layer(weights.by_layer()))  # those of the best epoch
    if weights.model != CUSTOM:  # the user's own class cannot be rebuilt from a file
        run.model(path)
    return [path, *export_parameters(out, weights)]
