"""Turns a composed config into typed settings. Its checks need no torch, so they are quick."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from hydra.conf import HydraConf
from omegaconf import DictConfig, OmegaConf

from ide2net.choices.options import as_list
from ide2net.cli.inheriting import inherited, names_weights_files, only_weights, sizes_decided_by
from ide2net.cli.origins import key_of, keys_in_users_files, model_yaml
from ide2net.cli.schema import COMMANDS
from ide2net.cli.scoring_settings import GIVEN, ScoreSettings
from ide2net.cli.settings import EvaluateSettings, JobSettings, LinkSettings
from ide2net.errors import InputError
from ide2net.formats.records import Config
from ide2net.formats.weights import Weights
from ide2net.link.fields import USUAL
from ide2net.link.requirements import require_inverse, require_one_bit
from ide2net.link.waveforms import WAVEFORMS, Waveform
from ide2net.runs.folder import NOTES
from ide2net.simulation.settings import FEW_CHANNELS


def plain(config: DictConfig) -> dict[str, Any]:
    """Return a config as plain dicts and lists, resolved and without Hydra's own section."""
    job_keys = [str(key) for key in config if key != "hydra"]
    job_config = OmegaConf.masked_copy(config, job_keys)
    values = OmegaConf.to_container(job_config, resolve=True, throw_on_missing=True)
    return cast(dict[str, Any], values)


def settings_of(command: str, config: Config) -> JobSettings:
    """Return a command's checked settings, from what `Reader.read` returns and run.json records."""
    # Of the notes, only `typed` is a setting, and only where there is a model.
    notes = set(NOTES) - {"typed"} if "model" in config else NOTES
    values = {key: value for key, value in config.items() if key not in notes}
    return COMMANDS[command].of(values)


@dataclass
class Reader:
    """Completes and checks the configs that Hydra composes for one command.

    Args:
        command: the command's name.
        defaults: the command's config when nothing is typed.
        import_paths: the folders where a user's `_target_` may live.
    """

    command: str
    defaults: Config
    import_paths: list[str]

    def read(self, composed: DictConfig, hydra: HydraConf) -> Config:
        """Return the completed config, once it has passed the quick checks."""
        config = self.completed(composed, hydra)
        settings = settings_of(self.command, config)
        # The link that is scored depends on a file, which only the job reads whole.
        if isinstance(settings, LinkSettings) and not isinstance(settings, ScoreSettings):
            _check_link(settings)
        return config

    def completed(self, composed: DictConfig, hydra: HydraConf) -> Config:
        """Return the config as plain values, with what it leaves to weights and channels.

        What the user chose, on the command line or in a config, comes first. Next is the system
        that the weights were trained for, or that a scored file has, and last are the defaults.
        """
        config = {**self.defaults, **plain(composed), "import_paths": self.import_paths}
        on_command_line = {key_of(override) for override in hydra.overrides.task}
        in_files = keys_in_users_files(hydra)
        typed = on_command_line | {key for key in in_files if not key.startswith("model.")}
        if self.command == "precode" and "channel" not in on_command_line:
            config.pop("channel", None)  # which came with the waveform
        config["typed"] = sorted(typed)
        _read_filters(config)
        if "precoders" not in on_command_line:
            _fit_design_to_alphabet(config, hydra)

        if "model" in self.defaults:
            weights = only_weights(config)
            typed |= _chosen_of_model(config, self.defaults["model"], hydra)
            if weights:
                typed |= _replaced_options(config["model"], weights) & in_files
            system = self._inherited(config, weights)
            config |= system
            typed |= {size for size in ("N", "K") if system.get(size)}
            config["typed"] = sorted(typed)

        if "channel" in self.defaults:
            for size in sizes_decided_by(config["channel"]) - typed:
                config[size] = None
        if "simulation" in self.defaults:
            _fit_budget_to_link(config, self.defaults["simulation"])
        return config

    def _inherited(self, config: Config, weights: Weights | None) -> dict[str, Any]:
        """Return the keys that a scored file decides, or else those that the weights do."""
        if self.command == "score":
            return _of_scored_file(config, self.defaults)
        return inherited(config, self.defaults, weights.system) if weights else {}


def _of_scored_file(config: Config, defaults: Config) -> dict[str, Any]:
    """Return the keys that the file decides wherever the user chose nothing."""
    path = Path(str(config["input"])).expanduser()
    if config["input"] is None or not path.is_file():  # which the job reports
        return {}
    from ide2net.formats.problems import ProblemsFile  # which loads SciPy

    file = ProblemsFile(path)
    system: dict[str, Any] = {}
    values: dict[str, Any]
    if setup := file.setup():
        system = inherited(config, defaults, setup.system)
        values = {"epsilon": setup.epsilon, "seed": setup.seed}
    else:
        values = {"N": None, "K": None, "channel": {"name": GIVEN}}
    if snr_db := file.snr_db():
        values["snr_db"] = snr_db
    return system | {key: value for key, value in values.items() if key not in config["typed"]}


def _fit_design_to_alphabet(config: dict[str, Any], hydra: HydraConf) -> None:
    """Let a transmitter's preset run with phases, without the one precoder that needs DACs."""
    experiment = str(hydra.runtime.choices.get("experiment"))
    if not experiment.startswith(("design/", "study/transmitter")):
        return
    from ide2net.link.alphabets import alphabet  # which loads Numba

    if not alphabet(config["alphabet"]).levels:
        config["precoders"] = [each for each in config["precoders"] if each != "zf_shaped"]


def _read_filters(config: dict[str, Any]) -> None:
    """Put each filter's rows in place of its file, so that the run's record holds the filter."""
    if file := _filters_file(config.get("frontend")):
        config["frontend"] = _with_rows_of_file(config["frontend"], file)
        config["filter_file"] = file  # for the run's name
    for entry in as_list(config.get("mix")):
        if isinstance(entry, dict) and (file := _filters_file(entry.get("frontend"))):
            entry["frontend"] = _with_rows_of_file(entry["frontend"], file)


def _filters_file(frontend: object) -> Config:
    """Return the options that name a filter's file and say how to read it, if there is one."""
    if not isinstance(frontend, Mapping) or not isinstance(frontend.get("table"), str):
        return {}
    from ide2net.link.frontends.table import FILE_OPTIONS  # which loads torch

    return {key: frontend[key] for key in ("table", *FILE_OPTIONS) if key in frontend}


def _with_rows_of_file(frontend: Config, file: Config) -> Config:
    from ide2net.link.frontends.table import Table

    rows = [list(row) for row in as_list(Table(**file).table)]
    return {**frontend, **dict.fromkeys(file), "table": rows}


def _chosen_of_model(config: Config, usual: Config, hydra: HydraConf) -> set[str]:
    """Return `model` if it is not the usual one, and the options that differ from its YAML's."""
    model = config["model"]
    if not isinstance(model, Mapping) or not {"name", "_target_"} & set(model):
        raise InputError("A model's YAML needs a `name` or a `_target_`.")
    choice = hydra.runtime.choices.get("model") or model.get("name")
    yaml = model_yaml(hydra, choice, of_the_package=False)
    # A YAML of the user's own describes how its weights began, but not the shipped ones.
    if not names_weights_files(config):
        yaml |= model_yaml(hydra, model.get("name"), of_the_package=True)
    chosen = set()
    for key, value in model.items():
        if key in yaml and yaml[key] != value:
            chosen.add(f"model.{key}")
    if model.get("name") != usual["name"]:
        chosen.add("model")
    return chosen


def _replaced_options(model: Config, weights: Weights) -> set[str]:
    """Return the model's options that the weights would bring with them."""
    if model.get("name") != weights.model:
        return set()
    return {f"model.{key}" for key in weights.options if key != "T"}


def _fit_budget_to_link(config: dict[str, Any], usual: Config) -> None:
    """Lower the default numbers of channels where each one is costly."""
    if not _has_costly_channels(config):
        return
    simulation = dict(config["simulation"])
    for key, value in FEW_CHANNELS.items():
        is_default = simulation.get(key) == usual[key]
        if is_default and f"simulation.{key}" not in config["typed"]:
            simulation[key] = value
    config["simulation"] = simulation


def _has_costly_channels(config: Config) -> bool:
    """Say whether the waveform, a code or a metric puts thousands of bits on each channel."""
    waveform = WAVEFORMS.get(config["waveform"].get("name"), Waveform)
    if waveform.has_costly_channels or config["code"].get("name") != USUAL["code"]:
        return True
    if not config["metrics"]:
        return False
    from ide2net.simulation.metrics.base import need_words  # which loads torch

    return need_words(as_list(config["metrics"]))


def _check_link(settings: LinkSettings) -> None:
    """Refuse settings that do not fit the system that they describe."""
    if settings.channel.get("name") == "file":  # which is read only once, by the job
        return
    system = settings.system()
    # These are called for the errors that they raise.
    settings.simulation.counted(system)
    settings.simulation.vectors(system)
    system.csi.check_epsilon(as_list(settings.epsilon))
    system.columns()  # which lays out the code's words
    if isinstance(settings, EvaluateSettings):
        settings.targets(system)

    lists_precoders = isinstance(settings, EvaluateSettings) and settings.precoders
    model_is_unused = lists_precoders and "model" not in settings.typed
    if settings.weights or model_is_unused:
        return
    # The class would say the same, but only after torch has been imported.
    requirements = settings.model.get("requires", ())
    name = settings.model.get("name", "The model")
    if "inverse" in requirements:
        require_inverse(name, system.K, system.N)
    # The YAML describes the usual form. SQUID's form for OFDM takes phases too.
    if "one_bit" in requirements and system.waveform.precoder_form == Waveform.precoder_form:
        require_one_bit(name, system.alphabet)
