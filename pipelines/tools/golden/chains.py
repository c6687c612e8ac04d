"""The golden values of a study: its own stages, run on a few channels and for two steps.

On thousands of decisions, rounding on another processor always tips some. So a chain's means are
held loosely, and its settings exactly. A small change shows in the parts that it uses.
"""

# DVC has no type stubs.
# mypy: disable-error-code="import-untyped"

import contextlib
import io
import json
import math
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from dvc.stage import PipelineStage
from pipelines.tools.golden.parts import rounded
from pipelines.tools.golden.stored import digest
from pipelines.tools.published import read_computed, rows_in
from pipelines.tools.stage_process import split_command
from pipelines.tools.stages import stages_in

from ide2net import cli
from ide2net.formats.results import with_system_columns
from ide2net.formats.weights import read_weights
from ide2net.link.fields import GROUPS
from ide2net.simulation.settings import FEW_CHANNELS, Sampling
from ide2net.training.recipe import recipe_of

Chain = dict[str, Any]

# By how much a mean may move. Without FMA and on 16 lanes, they moved by 1.2% and by 6.5%.
_TOLERANCE = 0.05
_TOLERANCE_IF_CHAOTIC = 0.2
_CHAOTIC = r"plus|shaped|retrained"  # the labels of IDE2-Net+ and its kin, which amplify rounding
_STEADY_COLUMNS = ("mse", "rate", "aclr_db", "csi_nmse")  # one bad vector does not rule their means

_ANY_JOB = "simulation.vectors_per_channel=1 tracking.enabled=false progress=false figures=false"
_TRAINING = "training.epochs=1 training.steps_per_epoch=2 training.validation_size=16"
_NARROWBAND = "simulation.max_channels=32"
_WIDEBAND = "simulation.max_channels=2 N=8 K=2"
# The size of a stage, by the first pattern that fits its study and name. None leaves it out, where
# it differs from another stage only in a size.
_SIZES = {
    "ablation": f"{_NARROWBAND} T=5 seed=0",
    "arrays grid@size[1-9]": None,
    "arrays": f"{_NARROWBAND} N=16 K=2 simulation.vectors_per_channel=16",
    "estimation evaluate@pilots": f"{_WIDEBAND} csi.pilots=16",
    "extension evaluate@gemm_(?!rayleigh)": None,
    "extension evaluate@gemm": "simulation.max_channels=4",
    "paper train@(?!ide2net_literal)": f"{_NARROWBAND} T=10,20",
    "receivers evaluate@sdr": "simulation.max_channels=2",
    "power designs@.*_(8|10|12)bit|power designs@.*_1bit_clip": None,
    "power": f"{_WIDEBAND} frontend.backoff_db=12",
    "pretrained": f"{_WIDEBAND} T=5 mix=null",
    "transmitter grid@rate[1-9]": None,
    "transmitter grid": f"{_WIDEBAND} frontend.order=5",
    "transmitter designs@(1bit_order7|2bit_100mhz)": None,
    "transmitter conditions": f"{_WIDEBAND} experiment=design/2bit",
    "estimation|rates|transmitter|wideband": _WIDEBAND,
    "": _NARROWBAND,
}
_SHIPPED = Path("src/ide2net/weights")  # a study may name one of these files


def measure(study: str, phases: list[list[PipelineStage]]) -> Chain:
    """Run a study's stages at a small size in a temporary folder, and sum up the results."""
    stages = stages_in(phases)
    settings = _settings_of(stages)
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(_SHIPPED, scratch / _SHIPPED)
        with contextlib.chdir(scratch):
            for stage in stages:
                if size := _size_of(f"{study} {stage.name}"):
                    _run_small(stage, size)
        folder = Path(scratch, "results", study)
        rows = rows_in(folder)
        results = read_computed(folder)
        estimators = {read_weights(file).recipe["estimator"] for file in results.networks.values()}

    chain: Chain = {
        "settings": digest([settings, _defaults(estimators)]),
        "uses": sorted(_used_in(rows) | {f"estimator={name}" for name in estimators}),
        "tables": sorted(results.tables),
    }
    stage_of_row = rows.run.str.split("/").str[:2].str.join("/")
    for (stage_name, precoder), curve in rows.groupby([stage_of_row, "precoder"], sort=False):
        means = curve.filter(_STEADY_COLUMNS).mean().dropna()
        chain[f"{stage_name} {precoder}"] = {"points": len(curve), **means.map(rounded)}
    return chain


def what_moved(golden: Chain, now: Chain) -> list[str]:
    """Return the keys under which a chain differs from its golden values."""
    return [key for key in golden | now if not _is_close(key, golden.get(key), now.get(key))]


def _is_close(key: str, was: object, now: object) -> bool:
    """Compare the points and the means of two curves, and anything else exactly."""
    if not (isinstance(was, dict) and isinstance(now, dict)):
        return was == now
    if was.keys() != now.keys() or was["points"] != now["points"]:
        return False
    tolerance = _TOLERANCE_IF_CHAOTIC if re.search(_CHAOTIC, key) else _TOLERANCE
    return all(math.isclose(was[column], now[column], rel_tol=tolerance) for column in was)


def _is_command(stage: PipelineStage, *names: str) -> bool:
    return any(stage.cmd.startswith(f"python -m src.{name} ") for name in names)


def _settings_of(stages: list[PipelineStage]) -> str:
    """Return the command of each stage that computes, and the experiments that it reads."""
    settings = {}
    for stage in stages:
        if _is_command(stage, "train", "evaluate"):
            paths = [Path(dep.def_path) for dep in stage.deps]
            files = [path for path in paths if path.is_relative_to("conf/experiment")]
            settings[stage.name] = [stage.cmd.split(), *map(_content_of, files)]
    return json.dumps(settings, sort_keys=True)


def _defaults(estimators: set[str]) -> list[dict[str, object]]:
    """Return the defaults of sampling and training, since the small size hides many of them."""
    recipes = [vars(recipe_of({"estimator": name})) for name in sorted(estimators)]
    return [
        {key: value for key, value in defaults.items() if value is not None}
        for defaults in (vars(Sampling()), FEW_CHANNELS, *recipes)
    ]


def _content_of(path: Path) -> object:
    """Return what a YAML file or a folder of them holds, without its comments."""
    if path.is_dir():
        return [_content_of(file) for file in sorted(path.glob("*.yaml"))]
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _size_of(name: str) -> str | None:
    return next(size for pattern, size in _SIZES.items() if re.match(pattern, name))


def _run_small(stage: PipelineStage, size: str) -> None:
    """Run a stage in this process, unless it times, ships or judges, or needs one that does."""
    needed = [Path(dep.def_path) for dep in stage.deps if dep.def_path.startswith("results/")]
    if not _is_command(stage, "train", "evaluate", "plot") or not all(map(Path.exists, needed)):
        return
    command = split_command(stage.cmd)
    _, module, *arguments = command.arguments
    name = module.removeprefix("src.")
    overrides = {
        "train": f"{_ANY_JOB} {_TRAINING} {size}",
        "evaluate": f"{_ANY_JOB} {size}",
        "plot": "style.dpi=50",
    }
    # A later override takes the place of an earlier one, even of one that sweeps.
    by_key = {word.partition("=")[0]: word for word in [*arguments, *overrides[name].split()]}
    output = io.StringIO()
    try:
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
            cli.main([name, *by_key.values()])
    except SystemExit as error:
        if error.code != 1:  # a signal
            raise
        if not command.may_fail:
            raise RuntimeError(f"{stage.name} failed:\n{output.getvalue()[-2000:]}") from error


def _used_in(rows: pd.DataFrame) -> set[str]:
    """Return what the names of those parts begin with that these results rest on."""
    rows = with_system_columns(rows)
    used = set()
    for column in ("model", *GROUPS):
        names = rows[column].str.partition("(")[0].unique()
        used |= {f"{column}={name}" for name in names}
    for options in rows.options.unique():
        if refine := json.loads(options).get("refine"):
            used.add(f"refine={refine}")
    measured = rows.columns.intersection(["ber", "rate", "ratio", "multiplications", "watts"])
    used |= {f"metric={column}" for column in measured}
    return used
