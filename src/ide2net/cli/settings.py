"""A composed config as plain, checked settings. These checks need no torch, so they are quick."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from ide2net.errors import InputError, check_options, one_of, suggestion, whole_number
from ide2net.formats.records import is_sweep, sweep_jobs

Settings = dict[str, Any]

SHIPPED, UNTRAINED = "pretrained", "untrained"
_MAX_LAYERS = 10_000
_SYSTEM_KEYS = ("N", "K", "modulation", "alphabet", "channel", "receiver")
_SWITCHES = ("overwrite", "progress", "tracking.enabled", "simulation.stop_early")


def key_of(override: str) -> str:
    return override.lstrip("+~").partition("=")[0]


def plain(config: DictConfig) -> Settings:
    whole = config.copy()
    OmegaConf.set_struct(whole, False)
    whole.pop("hydra", None)
    return OmegaConf.to_container(whole, resolve=True, throw_on_missing=True)  # type: ignore[return-value]


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


@dataclass
class Reader:
    command: str
    defaults: Settings  # the keys that exist
    import_paths: list[str]  # where a user's `_target_` may live

    def settings(self, config: DictConfig, overrides: Sequence[str]) -> Settings:
        settings = plain(config)
        self._check_keys(settings)
        # What an experiment's YAML chose counts as typed.
        chosen = [k for k in (*_SYSTEM_KEYS, "model") if settings.get(k) != self.defaults.get(k)]
        typed = {key_of(override) for override in overrides}
        if "model" in chosen and _model_name(settings) == _model_name(self.defaults):
            chosen.remove("model")
        settings["typed"] = sorted({*typed, *chosen})
        settings["import_paths"] = self.import_paths
        if "model" in settings:
            _check_precoders(settings)
        if "simulation" in settings:
            _check_simulation(settings)
        return settings

    def _check_keys(self, settings: Settings) -> None:
        """Hydra accepts any +key. Models and channels check their own options."""
        sections: list[tuple[str, Any, Settings]] = [("", settings, self.defaults)]
        for name in ("simulation", "tracking", "style", "variables", "axes", "modulation"):
            if name in self.defaults:
                sections.append((f"{name}.", settings.get(name), self.defaults[name]))
        for prefix, given, known in sections:
            if not isinstance(given, dict) or set(known) - set(given):
                raise InputError(
                    f"{prefix[:-1] or 'The config'} must keep all of {', '.join(known)}."
                )
            for key in given.keys() - known.keys():
                raise InputError(
                    f"Unknown key {prefix + str(key)!r}.{suggestion(key, list(known))}"
                )
            for key, value in given.items():
                if prefix + key in _SWITCHES and not isinstance(value, bool):
                    raise InputError(f"{prefix}{key}={value!r} must be true or false.")


def _model_name(settings: Settings) -> Any:
    return settings["model"].get("name") if isinstance(settings["model"], dict) else None


def system_of(settings: Settings) -> Any:
    from ide2net.simulation.system import System

    spec = {key: settings[key] for key in _SYSTEM_KEYS} | {
        "modulation": settings["modulation"]["name"]
    }
    return System(**spec)


def weight_files(given: Any) -> list[Path]:
    """Files, folders of runs, folders of sweeps and globs, as weights files."""
    files = []
    for pattern in map(str, as_list(given)):
        matches = [pattern] if Path(pattern).exists() else sorted(glob.glob(pattern))  # noqa: PTH207
        for path in map(Path, matches or [pattern]):
            own = path / "weights.json" if path.is_dir() else path
            # An overwritten sweep may have left folders that are no longer its jobs.
            jobs = sweep_jobs(path) if is_sweep(path) else sorted(path.glob("*/"))
            inside = [job / "weights.json" for job in jobs if (job / "weights.json").exists()]
            files += [own] if own.exists() else inside or [own]
    return files


def _check_precoders(settings: Settings) -> None:
    from ide2net.formats.weights import read_weights

    if settings["T"] is not None:
        whole_number("T", settings["T"], 1, _MAX_LAYERS)
    if settings["refine"] is not None:
        one_of("refine", settings["refine"], ("mse", "ber"))
    whole_number("sweeps", settings["sweeps"], 0, 1000)
    if not isinstance(settings["model"], dict) or not {"name", "_target_"} & set(settings["model"]):
        raise InputError("A model's YAML needs a `name` or a `_target_`.")
    if settings["weights"] in (None, SHIPPED, UNTRAINED):
        return
    stored = [read_weights(path) for path in weight_files(settings["weights"])]
    if len(stored) == 1:
        _inherit_system(settings, stored[0].system)


def _inherit_system(settings: Settings, trained: dict[str, Any]) -> None:
    """Weights are used in the system they were trained for, but for what the user typed."""
    typed = {key.partition(".")[0] for key in settings["typed"]}
    if "channel" in typed and settings["channel"].get("name") == "file":
        typed |= {"N", "K"}
    if "channel" in typed and settings["channel"].get("columns") is not None:
        typed |= {"N"}
    for key in _SYSTEM_KEYS:
        if key in trained and key in settings and key not in typed:
            settings[key] = {"name": trained[key]} if key == "modulation" else trained[key]
            settings["typed"] += [key] if key in ("N", "K") else []


def _check_simulation(settings: Settings) -> None:
    from ide2net.simulation.settings import Sampling
    from ide2net.simulation.system import checked_seed, epsilon_grid, snr_grid

    checked_seed(settings["seed"])
    snr_grid(settings["snr_db"])
    epsilon_grid(settings["epsilon"])
    sampling = Sampling(**settings["simulation"])
    if settings["threads"] is not None:
        whole_number("threads", settings["threads"], 1, 1024)
    if "shards" in settings:
        whole_number(
            "shard", settings["shard"], 0, whole_number("shards", settings["shards"], 1, 10**5) - 1
        )
    if "training" in settings:
        from ide2net.training.recipe import Recipe

        check_options("training", Recipe, settings["training"])
        Recipe(**settings["training"])
        snr_grid(settings["test_snr_db"] or settings["snr_db"], "test_snr_db")
    if settings["channel"].get("name") == "file":  # read only once, by the job
        settings |= {key: None for key in ("N", "K") if key not in settings["typed"]}
        return
    if settings["channel"].get("columns") is not None and "N" not in settings["typed"]:
        settings["N"] = None  # the panel decides
    system = system_of(settings)
    sampling.counted(system)
    sampling.vectors(system)
    if not settings["weights"] and ("model" in settings["typed"] or not settings.get("precoders")):
        _check_requirements(settings["model"], system)


def _check_requirements(model: dict[str, Any], system: Any) -> None:
    from ide2net.link.requirements import require_inverse, require_one_bit

    if "inverse" in model.get("requires", ()):
        require_inverse(model["name"], system.K, system.N)
    if "one_bit" in model.get("requires", ()):
        require_one_bit(model["name"], system.alphabet)
