"""The golden values of each precoder, each stage of the link, and a few steps of each estimator.

A part's name begins with what a study has to use to depend on it, such as "model=squid". The
choices come from conf/, so that a new one has no way around its golden values.
"""

import math
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning as pl
from pipelines.tools.golden.stored import digest

import ide2net
from ide2net.cli.app import CONF
from ide2net.formats.weights import read_weights
from ide2net.networks.stored import SHIPPED
from ide2net.precoders.core.base import OFDM_PRECODERS, PRECODERS
from ide2net.simulation.agreement import measured_columns

Values = dict[str, Any]
Part = Callable[[int], Values]  # measures it with one seed

_SEEDS = (0, 1, 2)
_RELATIVE_TOLERANCE = 2e-4
_ABSOLUTE_TOLERANCE = 2e-6  # ideal DACs leave an error that is nothing but rounding

# These are so small that rounding seldom tips a decision.
_NARROWBAND = {"N": 16, "K": 4, "max_channels": 16, "vectors_per_channel": 1}
_WIDEBAND = {"N": 4, "K": 2, "max_channels": 2, "vectors_per_channel": 1, "receiver": "genie"}
_GRID = {"name": "ofdm", "fft_size": 32, "subcarriers": 24}
_CARRIER = {"name": "nr", "bandwidth_mhz": 5, "fft_size": 256}
_OFDM = _WIDEBAND | {"waveform": _GRID, "channel": {"name": "taps", "taps": 3}}
_FILTERED = _OFDM | {"waveform": _CARRIER, "frontend": "butterworth"}
_SHORT_BLOCKS = {"name": "decision", "coherence": 8}
_FOR_SDR = {"N": 8, "K": 2, "max_channels": 4, "snr_db": 8}  # its solver stops with rounding
_PANEL = {"N": 8, "K": 2, "max_channels": 4}

# With all their layers, the steep ramps of these amplify rounding until it tips most vectors.
_SHALLOW = {
    "ide2net_plus": {"name": "ide2net_plus", "T": 3, "weights": "untrained"},
    "ide2net_shaped": {"name": "ide2net_shaped", "T": 3, "weights": "untrained"},
    # Strong feedback does so too.
    "zf_shaped": {"name": "zf_shaped", "level": 0.3, "band_weight": 1, "flat_weight": 0.3},
}
_FIVE_LAYERS = {"name": "ide2net_plus", "T": 5}  # with the weights that ship for the link

# The links on which these are measured, in place of the usual one.
_LINKS: dict[str, dict[str, Any]] = {
    "model=exact": {"N": 6, "K": 2},
    "model=sdr1": _FOR_SDR,
    "model=sdrr": _FOR_SDR,
    "model=msm": {"modulation": "8psk"},
    "model=c3po": {"alphabet": "8psk"},
    "model=ide2net_shaped ofdm": _FILTERED,
    "model=zf_shaped ofdm": _FILTERED | {"N": 2, "K": 1},
    **{f"alphabet={bits}bit": _OFDM for bits in range(5, 13)},
    "alphabet=psk": {"alphabet": {"name": "psk", "phases": 6}},
    "alphabet=custom": {"alphabet": [1, -1]},
    "channel=uma": _PANEL,
    "channel=umi": _PANEL,
    "channel=rma": _PANEL,
    "waveform=ofdm": _OFDM,
    "waveform=nr": _OFDM | {"waveform": _CARRIER},
    "frontend=butterworth": _FILTERED,
    "frontend=table": _FILTERED | {"frontend": {"name": "table", "table": [[0, 0], [5, 30]]}},
    "code=ldpc": {"code": {"name": "ldpc", "length": 48}, "max_channels": 4},
}
_GROUPS = ("alphabet", "modulation", "channel", "receiver", "waveform", "code", "csi", "frontend")

# Options that take a path of their own through the code: the precoder, and the link.
_VARIATIONS: dict[str, tuple[Any, dict[str, Any]]] = {
    "model=ide2 adaptive": ({"name": "ide2", "beta": "adaptive"}, {}),
    "model=gemm fitted block": (
        {"name": "gemm", "fit_gain": True, "T": 50},
        {"receiver": _SHORT_BLOCKS, "max_channels": 2},
    ),
    "model=ide2 zf": ({"name": "ide2", "beta": "zf"}, {}),
    "model=ide2net tries": ({"name": "ide2net", "tries": 4}, {}),
    "model=ide2net_plus shipped": (_FIVE_LAYERS, {}),
    "model=ide2net_plus shipped ofdm": (_FIVE_LAYERS, _OFDM),
    "model=ide2net_plus psk": (_FIVE_LAYERS, {"modulation": "8psk"}),
    "model=ide2net_plus block": (_FIVE_LAYERS, {"receiver": _SHORT_BLOCKS, "max_channels": 2}),
    "model=ide2net_plus 2bit": (_FIVE_LAYERS, {"alphabet": "2bit", "max_channels": 4}),
    "model=ide2net_shaped 2bit": (_SHALLOW["ide2net_shaped"], _FILTERED | {"alphabet": "2bit"}),
    "refine=mse": ({"name": "zf", "refine": "mse"}, {}),
    "refine=mse ofdm": ({"name": "zf", "refine": "mse"}, _OFDM),
    "refine=ber": ({"name": "zf", "refine": "ber"}, {}),
    "channel=uma ofdm": ("zf", _OFDM | {"N": 8, "channel": "uma"}),
    "receiver=blind ofdm": ("zf", _OFDM | {"receiver": "blind"}),
    "waveform=ofdm prefix": ("zf", _OFDM | {"waveform": _GRID | {"prefix": 1}}),
    "frontend=butterworth amplifier": (
        "zf",
        _FILTERED | {"frontend": {"name": "butterworth", "backoff_db": 6}},
    ),
    "code=ldpc ofdm": ("zf", _OFDM | {"code": "ldpc"}),
    "csi=gaussian error": ("wf", {"epsilon": 0.1}),
    "csi=gaussian told": ("wf", {"epsilon": 0.1, "csi": {"name": "gaussian", "told": True}}),
    "csi=gaussian aged": (
        "wf",
        {"csi": {"name": "gaussian", "speed_kmh": 30, "calibration_db": 1}},
    ),
    "csi=pilots ofdm": ("wf", _OFDM | {"csi": {"name": "pilots", "adc_bits": 2, "told": True}}),
    "metric=rate": ("zf", {"metrics": "rate", "max_channels": 4, "vectors_per_channel": 64}),
    "metric=rate ofdm": ("zf", _OFDM | {"metrics": "rate"}),
    "metric=multiplications": ("ide2net_plus", {"metrics": "operations", "max_channels": 1}),
    "metric=watts": (
        "zf",
        _FILTERED | {"frontend": {"name": "butterworth", "backoff_db": 8}, "metrics": "power"},
    ),
    "metric=ratio": ("wf", {"reference": "zf_inf", "target_ber": 0.2, "snr_db": "-6:2:6"}),
    "metric=ber stopping": (
        "zf",
        {"max_channels": 10**4, "min_channels": 64, "precision": 0.03, "snr_db": 8},
    ),
}

_BRIEF: dict[str, Any] = {"epochs": 1, "steps_per_epoch": 3, "batch_size": 8, "validation_size": 32}
_SMALL = {"N": 16, "K": 4}
# The network, and the arguments of `train`.
_TRAININGS: dict[str, tuple[str, dict[str, Any]]] = {
    "estimator=es ide2net": ("ide2net", _SMALL),
    "estimator=es nno_c2po": ("nno_c2po", _SMALL),
    "estimator=es ide2net_plus": ("ide2net_plus", _SMALL | {"receiver": "pilot"}),
    "estimator=es mix": ("ide2net", _SMALL | {"snr_db": [0, 18], "mix": [{"epsilon": [0, 0.1]}]}),
    "estimator=es ide2net_shaped": (
        "ide2net_shaped",
        {
            "N": 2,
            "K": 1,
            "waveform": _CARRIER,
            "frontend": "butterworth",
            "pairs": 1,
            "aclr_db": 28,
        },
    ),
    "estimator=ste ide2net": ("ide2net", _SMALL | {"estimator": "ste"}),
    "estimator=ste nno_c2po": ("nno_c2po", _SMALL | {"estimator": "ste"}),
    "estimator=ste ide2net_plus": ("ide2net_plus", _SMALL | {"estimator": "ste"}),
    "estimator=soft ide2net": ("ide2net", _SMALL | {"estimator": "soft"}),
}


def parts() -> dict[str, Part]:
    """Return each part by its name."""
    found: dict[str, Part] = {}
    for name, precoder, link in _evaluations():
        found[name] = partial(_evaluated, precoder, link)
    found["channel=file"] = _evaluated_on_file
    found["model=zf_shaped search"] = _searched
    for name, (network, arguments) in _TRAININGS.items():
        found[name] = partial(_trained, network, arguments)
    for file in sorted(SHIPPED.glob("*.json")):
        found[f"model={read_weights(file).model} {file.name}"] = partial(_shipped, file)
    return found


def measure(part: Part) -> list[Values]:
    """Return a part's values with each seed."""
    with warnings.catch_warnings(action="ignore", category=ide2net.MismatchWarning):
        return [part(seed) for seed in _SEEDS]


def has_moved(golden: list[Values], now: list[Values]) -> bool:
    """Say whether a part's values differ with most seeds.

    Rounding on another processor may tip a decision with one seed. A change moves them all.
    """
    moved = [not _is_same(was, values) for was, values in zip(golden, now, strict=True)]
    return sum(moved) > len(moved) / 2


def _is_same(was: Values, now: Values) -> bool:
    """Compare the golden values. A column that has come since then moves no number."""
    return all(_is_close(value, now.get(key)) for key, value in was.items())


def _is_close(was: object, now: object) -> bool:
    if isinstance(was, float) and isinstance(now, float):
        return math.isclose(was, now, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)
    return was == now


def _choices(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def _evaluations() -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Yield the name, the precoder and the link of each part that is an evaluation."""
    for model in _choices("model"):
        precoder = _SHALLOW.get(model, model)
        if model in PRECODERS.names():
            name = f"model={model}"
            yield name, precoder, _LINKS.get(name, {})
        if model in OFDM_PRECODERS.names():
            name = f"model={model} ofdm"
            yield name, precoder, _LINKS.get(name, _OFDM)
    for group in _GROUPS:
        for choice in _choices(group):
            name = f"{group}={choice}"
            if name != "channel=file":  # which needs one
                yield name, "zf", {group: choice} | _LINKS.get(name, {})
    for name, (precoder, link) in _VARIATIONS.items():
        yield name, precoder, link


def _evaluated(precoder: Any, link: dict[str, Any], seed: int) -> Values:
    """Return what an evaluation measures at a usual SNR, and its MSE where noise hardly counts."""
    settings: dict[str, Any] = {"snr_db": [8, 30]} | _NARROWBAND | link
    rows = ide2net.simulate({"part": precoder}, seed=seed, progress=False, **settings)
    numbers = rows[["channels", *measured_columns(rows)]].astype(float).iloc[0]
    numbers["last mse"] = rows.mse.iloc[-1]
    return {column: rounded(number) for column, number in numbers.items() if np.isfinite(number)}


def _evaluated_on_file(seed: int) -> Values:
    H = np.random.default_rng(seed).standard_normal((32, 4, 16, 2)) @ [1, 1j]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "channels.npy")
        np.save(path, H)
        channel = {"name": "file", "path": str(path), "axes": ["sample", "user", "antenna"]}
        return _evaluated("zf", {"channel": channel}, seed)


def _searched(seed: int) -> Values:
    """Return the settings that zf_shaped finds behind a limiter, for 1 + seed users."""
    limiter = {"name": "butterworth", "backoff_db": 6, "smoothness": 20}
    link = {"waveform": _CARRIER | {"fft_size": 1024}, "frontend": limiter, "alphabet": "2bit"}
    settings = ide2net.precoder("zf_shaped", **link).settings(K=seed + 1)  # type: ignore[operator]
    return {name: rounded(value) for name, value in settings._asdict().items()}


class _LastEpoch(pl.Callback):
    """Keeps the loss and the validation, which move even if the starting weights stay the best."""

    def on_train_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        self.values = {key: float(trainer.callback_metrics[key]) for key in ("loss", "val_ber")}


def _trained(name: str, arguments: dict[str, Any], seed: int) -> Values:
    """Return the losses and the scalars after a few steps."""
    link = {key: arguments[key] for key in ("waveform", "frontend", "receiver") if key in arguments}
    network = ide2net.precoder(name, T=3, **link)
    last = _LastEpoch()
    ide2net.train(network, seed=seed, progress=False, callbacks=last, **_BRIEF | arguments)
    scalars = {key: float(values.detach().sum()) for key, values in network.named_parameters()}
    return {key: rounded(value) for key, value in (last.values | scalars).items()}


def _shipped(file: Path, seed: int) -> Values:
    return {"parameters": digest(read_weights(file).parameters)}


def rounded(number: float) -> float:
    """Keep the digits that a comparison can use."""
    return float(f"{number:.6g}")
