"""The YAML files compose, and say what the code says."""

import inspect
import re
from dataclasses import FrozenInstanceError, asdict, fields

import pytest
import yaml
from hydra.types import RunMode

import ide2net
from ide2net.channels.base import CHANNELS
from ide2net.cli import config
from ide2net.cli.app import CONF, composer, defaults_of
from ide2net.cli.config import Reader
from ide2net.cli.schema import COMMANDS
from ide2net.link.codes import Ldpc
from ide2net.link.csi.base import CSI_MODELS
from ide2net.link.fields import TOLD_TO_PRECODERS
from ide2net.link.frontends.base import FRONT_ENDS
from ide2net.link.receivers.base import RECEIVERS
from ide2net.link.waveforms import WAVEFORMS
from ide2net.precoders.core.base import OFDM_PRECODERS, PRECODERS
from ide2net.simulation.settings import Sampling, sampling_of
from ide2net.simulation.system import System
from ide2net.training.recipe import recipe_of

CHOICES = sorted(p.relative_to(CONF).with_suffix("").as_posix() for p in CONF.glob("*/**/*.yaml"))
STAGES = {"receiver": RECEIVERS, "csi": CSI_MODELS, "frontend": FRONT_ENDS}
NEEDS = {
    "frontend/butterworth": ["waveform=nr"],
    "frontend/table": ["waveform=nr", "frontend.table=[[0,0],[20,40]]"],
    "alphabet/custom": ["alphabet.points=[1,-1]"],
    "experiment/study/power": ["frontend.backoff_db=5"],
    "model/exact": ["N=8", "K=2"],
}


def settings_of(command, overrides):
    defaults = defaults_of(command)
    with composer(command) as hydra:
        config = hydra.compose_config(command, overrides, RunMode.RUN)
    return Reader(command, defaults, []).read(config, config.hydra)


@pytest.mark.slow
@pytest.mark.parametrize("choice", CHOICES)
def test_every_choice_composes_and_passes_the_checks(choice):
    group, _, name = choice.partition("/")
    text = (CONF / f"{choice}.yaml").read_text(encoding="utf-8")
    command = "evaluate" if group == "experiment" and "For train" not in text else "train"
    settings = settings_of(command, [f"{group}={name}", *NEEDS.get(choice, [])])
    if group in ("model", "modulation", "channel", "receiver", "waveform", "code", "launcher"):
        assert settings[group]["name"] == name


@pytest.mark.parametrize("name", sorted({*PRECODERS.names(), *OFDM_PRECODERS.names()}))
def test_a_model_agrees_with_its_class(name):
    options = yaml.safe_load((CONF / "model" / f"{name}.yaml").read_text(encoding="utf-8"))
    registry = PRECODERS if name in PRECODERS.names() else OFDM_PRECODERS
    kind = registry.find(options.pop("name"))
    traits = {"inverse": kind.needs_inverse, "one_bit": kind.one_bit_only}
    assert set(options.pop("requires", [])) == {trait for trait, has in traits.items() if has}
    defaults = {
        parameter.name: list(value) if isinstance(value := parameter.default, tuple) else value
        for base in reversed(kind.__mro__[: kind.__mro__.index(ide2net.Precoder)])
        for parameter in inspect.signature(base.__init__).parameters.values()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    shared = ("refine", "sweeps", *TOLD_TO_PRECODERS)
    assert options.keys() == defaults.keys() - shared
    for key, value in options.items():  # a YAML may round an irrational number
        assert defaults[key] == (pytest.approx(value) if type(value) is float else value)


@pytest.mark.parametrize("estimator", ["es", "ste", "soft"])
def test_defaults_agree_with_the_library(estimator):
    settings = settings_of("train", [f"training={estimator}"])
    assert settings["training"] == asdict(recipe_of({"estimator": estimator}))
    assert settings["simulation"] == asdict(Sampling())


@pytest.mark.parametrize(
    ("group", "name"),
    [pytest.param("channel", name, marks=pytest.mark.sionna) for name in CHANNELS.names()]
    + [(group, name) for group in STAGES for name in STAGES[group].names()],
)
def test_a_stage_agrees_with_its_class(group, name):
    kind = STAGES.get(group, CHANNELS).find(name)
    of_the_system = ("users", "antennas")
    defaults = {f.name: f.default for f in fields(kind) if f.name not in of_the_system}
    defaults |= {"path": None} if name == "file" else {}  # it is required
    words = [f"{group}={name}", *NEEDS.get(f"{group}/{name}", [])]
    defaults |= {"table": [[0, 0], [20, 40]]} if name == "table" else {}
    assert settings_of("evaluate", words)[group] == {"name": name} | defaults


@pytest.mark.parametrize("name", WAVEFORMS)
def test_a_waveform_agrees_with_its_class(name):
    settings, waveform = (
        settings_of("evaluate", [f"waveform={name}", "model=zf"]),
        WAVEFORMS[name](),
    )
    left_out = {"bins": None} if name == "ofdm" else {}  # a spec has them only if they are unusual
    assert settings["waveform"] == waveform.spec() | left_out
    usual = waveform.usual_channel, waveform.usual_receiver
    assert (settings["channel"]["name"], settings["receiver"]["name"]) == usual
    assert settings["simulation"] == asdict(sampling_of({}, System(waveform=name)))


def test_the_code_agrees_with_its_class():
    assert settings_of("evaluate", ["code=ldpc"])["code"] == {"name": "ldpc", **asdict(Ldpc())}


@pytest.mark.parametrize("command", COMMANDS)
def test_settings_are_frozen_and_their_notes_name_real_keys(command):
    settings = config.settings_of(command, settings_of(command, []))
    with pytest.raises(FrozenInstanceError):
        settings.out = "elsewhere"
    noted = re.findall(r"(?m)^ *(\w+): ", type(settings).__doc__)
    assert set(noted) <= {field.name for field in fields(settings)}
