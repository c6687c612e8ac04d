"""From a composed config to typed settings. These checks need no torch, so they are quick."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.conf import HydraConf
from omegaconf import DictConfig, OmegaConf

from ide2net.errors import InputError
from ide2net.formats.records import Config, weight_files
from ide2net.formats.weights import SHIPPED, UNTRAINED, read_weights
from ide2net.link.requirements import require_inverse, require_one_bit
from ide2net.options import as_list
from ide2net.runs.folder import NOTES
from ide2net.settings import COMMANDS, EvaluateSettings, JobSettings, LinkSettings
from ide2net.simulation.settings import FEW_CHANNELS

_SYSTEM_KEYS = ("N", "K", "modulation", "alphabet", "channel", "receiver", "waveform")


def key_of(override: str) -> str:
    return override.lstrip("+~").partition("=")[0]


def plain(config: DictConfig) -> dict[str, Any]:
    own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return OmegaConf.to_container(own, resolve=True, throw_on_missing=True)  # type: ignore[return-value]


def settings_of(command: str, config: Config) -> JobSettings:
    """Typed and checked, from what `Reader.read` returns and run.json records."""
    notes = ("import_paths",) if "model" in config else NOTES
    return COMMANDS[command].of({k: v for k, v in config.items() if k not in notes})


@dataclass
class Reader:
    command: str
    defaults: Config  # the command's config, when nothing is typed
    import_paths: list[str]  # where a user's `_target_` may live

    def read(self, composed: DictConfig, hydra: HydraConf) -> Config:
        """The config as plain values, completed with what it leaves to weights and channels."""
        config = {**self.defaults, **plain(composed), "import_paths": self.import_paths}
        # What an experiment or the user's own primary config sets counts as typed.
        typed = {key for key in _SYSTEM_KEYS if config.get(key) != self.defaults.get(key)}
        if "model" in self.defaults:
            typed |= _chosen_of_model(config["model"], self.defaults["model"], hydra)
        config["typed"] = sorted(typed | set(map(key_of, hydra.overrides.task)))
        if self.command == "precode" and "channel" not in map(key_of, hydra.overrides.task):
            config.pop("channel", None)  # which came with the waveform
        if "model" in self.defaults:
            _inherit_system(config)
        if "channel" in self.defaults:
            _leave_size_to_channel(config)
            _fit_budget_to_link(config, self.defaults["simulation"])
        settings = settings_of(self.command, config)
        if isinstance(settings, LinkSettings):
            _check_link(settings)
        return config


def _chosen_of_model(model: object, usual: Config, hydra: HydraConf) -> set[str]:
    """`model` if it is not the usual one, and the options that differ from its own YAML's."""
    if not isinstance(model, Mapping) or not {"name", "_target_"} & set(model):
        raise InputError("A model's YAML needs a `name` or a `_target_`.")
    choice = hydra.runtime.choices.get("model") or model.get("name")
    files = (Path(source.path, f"model/{choice}.yaml") for source in hydra.runtime.config_sources)
    own = next((OmegaConf.to_container(OmegaConf.load(f)) for f in files if f.is_file()), {})
    assert isinstance(own, dict)
    chosen = {f"model.{key}" for key in model if own.get(key, model[key]) != model[key]}
    return chosen if model.get("name") == usual["name"] else {"model", *chosen}


def _inherit_system(config: dict[str, Any]) -> None:
    """One weights file is used in the system it was trained for, but for what the user typed."""
    if config["weights"] in (None, SHIPPED, UNTRAINED):
        return
    stored = [read_weights(file) for file in weight_files(as_list(config["weights"]))]
    if len(stored) != 1:
        return
    trained, typed = stored[0].system, {key.partition(".")[0] for key in config["typed"]}
    if "channel" in typed:
        typed |= _decided_by(config["channel"])
    for key in _SYSTEM_KEYS:
        if key in trained and key in config and key not in typed:
            config[key] = {"name": trained[key]} if key == "modulation" else trained[key]
            config["typed"] += [key] if key in ("N", "K") else []


def _leave_size_to_channel(config: dict[str, Any]) -> None:
    config |= dict.fromkeys(_decided_by(config["channel"]) - set(config["typed"]))


def _fit_budget_to_link(config: dict[str, Any], usual: Config) -> None:
    if config["waveform"].get("name") == "narrowband" and config["code"].get("name") == "none":
        return
    untouched = {
        key: value
        for key, value in FEW_CHANNELS.items()
        if config["simulation"].get(key) == usual[key]
        and f"simulation.{key}" not in config["typed"]
    }
    config["simulation"] = config["simulation"] | untouched


def _decided_by(channel: Config) -> set[str]:
    if channel.get("name") == "file":
        return {"N", "K"}
    return set() if channel.get("columns") is None else {"N"}


def _check_link(settings: LinkSettings) -> None:
    if settings.channel.get("name") == "file":  # which is read only once, by the job
        return
    system = settings.system()
    settings.simulation.counted(system)
    settings.simulation.vectors(system)
    system.columns()  # which lays out the code's words
    others = isinstance(settings, EvaluateSettings) and settings.precoders
    if settings.weights or (others and "model" not in settings.typed):
        return
    # The class would say the same, but only after torch has been imported.
    needs, name = settings.model.get("requires", ()), settings.model.get("name", "The model")
    if "inverse" in needs:
        require_inverse(name, system.K, system.N)
    if "one_bit" in needs and not system.is_ofdm:  # SQUID's form for OFDM takes phases too
        require_one_bit(name, system.alphabet)
