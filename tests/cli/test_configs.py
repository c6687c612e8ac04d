"""The YAML files compose, and say what the code says."""

import inspect
from dataclasses import asdict

import pytest
import yaml
from hydra.types import RunMode

import ide2net
from ide2net.cli.app import CONF, composer, defaults_of
from ide2net.cli.settings import Reader
from ide2net.precoders.base import BY_NAME
from ide2net.precoders.registry import names
from ide2net.simulation.settings import Sampling
from ide2net.training.recipe import recipe

CHOICES = sorted(p.relative_to(CONF).with_suffix("").as_posix() for p in CONF.glob("*/**/*.yaml"))
NEEDS = {"alphabet/custom": ["alphabet.points=[1,-1]"], "model/exact": ["N=8", "K=2"]}


def settings_of(command, overrides):
    defaults = defaults_of(command)
    with composer(command) as hydra:
        config = hydra.compose_config(command, overrides, RunMode.RUN)
    return Reader(command, defaults, []).settings(config, overrides)


@pytest.mark.slow
@pytest.mark.parametrize("choice", CHOICES)
def test_every_choice_composes_and_passes_the_checks(choice):
    group, _, name = choice.partition("/")
    text = (CONF / f"{choice}.yaml").read_text(encoding="utf-8")
    command = "evaluate" if group == "experiment" and "For train" not in text else "train"
    settings = settings_of(command, [f"{group}={name}", *NEEDS.get(choice, [])])
    if group in ("model", "modulation", "channel", "receiver", "launcher"):
        assert settings[group]["name"] == name


@pytest.mark.parametrize("name", names())
def test_a_model_agrees_with_its_class(name):
    options = yaml.safe_load((CONF / "model" / f"{name}.yaml").read_text(encoding="utf-8"))
    kind = BY_NAME[options.pop("name")]
    traits = {"inverse": kind.needs_inverse, "one_bit": kind.one_bit_only}
    assert set(options.pop("requires", [])) == {trait for trait, has in traits.items() if has}
    defaults = {
        parameter.name: list(value) if isinstance(value := parameter.default, tuple) else value
        for base in reversed(kind.__mro__[: kind.__mro__.index(ide2net.Precoder)])
        for parameter in inspect.signature(base.__init__).parameters.values()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    shared = ("alphabet", "refine", "sweeps", "modulation")
    assert options.keys() == defaults.keys() - shared
    for key, value in options.items():  # a YAML may round an irrational number
        assert defaults[key] == (pytest.approx(value) if type(value) is float else value)


@pytest.mark.parametrize("estimator", ["es", "ste"])
def test_defaults_agree_with_the_library(estimator):
    settings = settings_of("train", [f"training={estimator}"])
    assert settings["training"] == asdict(recipe(estimator=estimator))
    assert settings["simulation"] == asdict(Sampling())
