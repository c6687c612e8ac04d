"""The train command: fit, save, then evaluate on unseen channels."""

import logging
import time
from pathlib import Path
from typing import Any

from ide2net.cli.evaluate import channel_files, complete, evaluation_of, open_system
from ide2net.cli.failures import stop_if_signalled
from ide2net.cli.folder import CHECKPOINT, Folder
from ide2net.cli.job import Plan
from ide2net.cli.models import Builder
from ide2net.cli.settings import Settings, as_list
from ide2net.formats.weights import CUSTOM, export_parameters, write_weights
from ide2net.stored import weights_of
from ide2net.tracking import Run
from ide2net.training.coordinates import Coordinates
from ide2net.training.mix import check_mix, scenarios
from ide2net.training.recipe import Recipe

log = logging.getLogger("ide2net")


def prepare(settings: Settings) -> Plan:
    system, builder = open_system(settings), Builder(settings, for_training=True)
    label, network = builder.single()
    recipe = Recipe(**settings["training"])
    # Whatever can be refused is refused now, not after the training.
    Coordinates(network, recipe.coordinates == "scaled").read()
    mix = scenarios(system, settings["snr_db"], settings["epsilon"], settings.get("mix"))
    check_mix(network, mix, recipe)
    network.trained_for.pop("labels", None)  # it is about to be trained for this system
    for name in getattr(network, "scalars", ()):  # starting values do not describe the result
        network.options.pop(name, None)
    test_snr_db = as_list(settings["test_snr_db"]) + as_list(settings["snr_db"])
    evaluation = evaluation_of([(label, network)], system, settings, test_snr_db)

    def execute(folder: Folder, run: Run) -> list[Path]:
        from ide2net.report.parameters import plot_parameters
        from ide2net.training.fit import fit

        def after_epoch(record: dict[str, Any]) -> None:
            values = {key: value for key, value in record.items() if key not in ("epoch", "step")}
            for name, by_layer in weights_of(network).by_layer().items():
                values |= {f"{name}/layer_{t:02}": v for t, v in enumerate(by_layer[:100], 1)}
            run.metrics((name, value, record["step"]) for name, value in values.items())
            stop_if_signalled()

        began = time.perf_counter()
        following = {"checkpoint": folder.path / CHECKPOINT, "progress": settings["progress"]}
        fit(network, mix, recipe, int(settings["seed"]), after_epoch=after_epoch, **following)
        best = network.recipe["best_epoch"]
        log.info(f"Fitted in {time.perf_counter() - began:.0f} s; epoch {best} validated best.")
        if best == 0:
            log.warning("No epoch improved on the starting weights, so those are kept.")
        weights, path = weights_of(network), folder.path / "weights.json"
        write_weights(path, weights)
        outputs = [path, *export_parameters(folder.path, weights)]
        for name, by_layer in weights.by_layer().items():
            run.metrics((f"{name}_by_layer", v, t) for t, v in enumerate(by_layer, 1))
        if weights.model != CUSTOM:  # the user's own class cannot be rebuilt from a file
            run.model(path)
        outputs += complete(evaluation, folder, run, settings["progress"])
        return outputs + plot_parameters({label: weights}, folder.path)

    depth = f" T={network.layers}" if network.layers else ""
    files = [file for scenario in mix for file in channel_files(scenario.system)]
    return Plan(f"train {label}{depth}", [*builder.inputs, *files], execute)
