"""Each command's --help opens with a sentence and two examples that work, and explains each key."""

import re
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.io
from tests.helpers import choices_in_help, keys_in_help, problem

import ide2net
from ide2net.cli import COMMANDS
from ide2net.cli.app import defaults_of
from ide2net.cli.help import EXAMPLES, MAIN_KEYS
from ide2net.networks.stored import SHIPPED
from ide2net.precoders.core.base import BY_FORM

pytestmark = pytest.mark.slow


def examples_in(text):
    """The command lines of the examples, without the program's name."""
    return re.findall(r"(?m)^  # .+\.\n  ide2net (.+)$", text)


@pytest.mark.parametrize("command", COMMANDS)
def test_it_opens_with_a_sentence_and_two_examples_that_are_accepted(cli, command):
    text = cli(f"{command} --help").out
    opening = text[: text.index("Usage:")]
    assert re.match(r"[A-Z].+\.\n\nExamples:\n", opening)
    examples = examples_in(opening)
    assert len(examples) == 2
    Path("run").mkdir()
    shutil.copy(SHIPPED / "ide2net_T5.json", "run/weights.json")
    for example in examples:
        assert example.startswith(f"{command} ")
        assert "out: " in cli(f"{example} --cfg job").out


@pytest.mark.parametrize("command", COMMANDS)
def test_it_explains_every_key_with_the_main_ones_first(cli, command):
    text = cli(f"{command} --help").out
    listed = keys_in_help(text)
    main_keys = MAIN_KEYS[command]
    assert tuple(listed)[: len(main_keys)] == main_keys
    assert text.index(f"  {main_keys[-1]}=") < text.index("Other keys:")
    assert listed["out"].startswith("null ")
    for key, default in defaults_of(command).items():
        is_choice = key == "trainer" or (isinstance(default, dict) and "name" in default)
        is_section = isinstance(default, dict) and not is_choice
        names = [f"{key}.{name}" for name in default] if is_section else [key]
        assert set(names) <= set(listed)
    for key, said in listed.items():
        _default, *meaning = said.partition(" choices: ")[0].split()
        assert len(meaning) >= 3, key


def test_train_lists_just_the_models_that_can_be_trained(cli):
    kinds = [registry.find(name) for registry in BY_FORM.values() for name in registry.names()]
    built_in = [kind for kind in kinds if kind.__module__.startswith("ide2net.")]
    for_train = choices_in_help(cli("train --help").out)["model"]
    for_evaluate = choices_in_help(cli("evaluate --help").out)["model"]
    assert set(for_train) == {kind.name for kind in built_in if kind.learned}
    assert set(for_evaluate) == {kind.name for kind in built_in}


def test_train_lists_the_users_own_models(cli):
    Path("mine/model").mkdir(parents=True)
    Path("mine/model/momentum.yaml").write_text("_target_: momentum.MomentumNet\n")
    assert "momentum" in choices_in_help(cli("train --config-dir mine --help").out)["model"]


@pytest.mark.parametrize(
    ("module", "program"),
    [("src.plot", "python -m src.plot"), ("ide2net.__main__", "python -m ide2net plot")],
)
def test_examples_start_as_the_user_started_the_command(cli, monkeypatch, module, program):
    monkeypatch.setattr(sys.modules["__main__"], "__spec__", SimpleNamespace(name=module))
    assert f"\n  {program} results=" in cli("plot --help").out


def test_the_examples_run_one_after_another(cli, no_figures):
    s, H = problem(3, 16, 128)
    np.savez("data.npz", H=H, s=s)
    scipy.io.savemat("data.mat", {"H": np.moveaxis(H, 0, -1), "s": s.T})
    x = ide2net.precoder("zf")(s, H, 0.1).x
    scipy.io.savemat("solved.mat", {"H": np.moveaxis(H, 0, -1), "s": s.T, "x": x.T})
    qpsk = (np.sign(s.real) + 1j * np.sign(s.imag)) / 2**0.5
    x = ide2net.precoder("zf")(qpsk, H, 0.1).x
    own = {"H": np.moveaxis(H, 0, -1), "s": qpsk.T, "greedy": x.T, "relaxed": x.T}
    scipy.io.savemat("own.mat", own)
    sharded = "EVALUATE model=zf snr_db=8 simulation.max_channels=768"
    cli(f"{sharded} shards=3 shard=range(3) out=deep -m")
    for shard in range(2):
        cli(f"{sharded} shards=2 shard={shard} out=part{shard}")

    shortened = {"train": "QUICK SHORT", "evaluate": "QUICK", "score": "tracking.enabled=false"}
    for command, examples in EXAMPLES.items():
        for example in examples:
            cli(f"{command} {example.arguments} {shortened.get(command, '')}")
            for out in re.findall(r"\bout=(\S+)", example.arguments):
                assert Path(out).exists()
