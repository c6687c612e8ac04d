"""Writes a command's `--help`: its purpose, two examples, the main keys, and then the others.

What is said of a key is its line in the docstring of its settings class.
"""

import json
import sys
import textwrap
from typing import NamedTuple

from hydra.conf import HydraConf
from hydra.types import RunMode

from ide2net.cli import COMMANDS as PURPOSES
from ide2net.cli.hydra_internals import Hydra
from ide2net.cli.origins import model_yaml
from ide2net.cli.schema import COMMANDS, key_defaults, key_notes
from ide2net.cli.settings import LinkSettings

_WIDTH = 100  # of a line, in characters
_NOTE_COLUMN = 34


class Example(NamedTuple):
    """A use of a command: what it does, and the arguments as they are typed in a shell."""

    purpose: str
    arguments: str


EXAMPLES = {
    "train": (
        Example(
            "Train the paper's IDE2-Net with 20 layers, and save it in the folder run.",
            "model=ide2net T=20 out=run",
        ),
        Example(
            "Train IDE2-Net+ for 64 antennas, 8 users and SNRs from 6 to 14 dB.",
            "model=ide2net_plus T=10 N=64 K=8 'snr_db=[6,14]' out=small",
        ),
    ),
    "evaluate": (
        Example(
            "Compare three precoders from 0 to 14 dB, and give their gains over SQUID in dB.",
            "'precoders=[zf,squid,ide2net_plus]' snr_db=0:2:14 reference=squid out=compared",
        ),
        Example(
            "Test the network that train saved in the folder run, on inexact channel knowledge.",
            "weights=run 'snr_db=[8,14]' epsilon=0.05 out=tested",
        ),
    ),
    "plot": (
        Example(
            "Draw the results in two output folders in one figure.",
            "'results=[compared,tested]' out=figures",
        ),
        Example(
            "Draw one folder's results 7 inches wide, with a title.",
            "results=compared style.width=7 style.title=Rayleigh out=wide",
        ),
    ),
    "precode": (
        Example(
            "Precode a NumPy file with H [samples, users, antennas] and s [samples, users].",
            "input=data.npz model=ide2net_plus out=precoded.npz",
        ),
        Example(
            "Precode a MATLAB file whose samples are on the last axis.",
            "input=data.mat 'axes.H=[user,antenna,sample]' 'axes.s=[user,sample]' out=x.mat",
        ),
    ),
    "draw": (
        Example(
            "Write 2,048 channels for 64 antennas and 8 users, with their symbols, for MATLAB.",
            "N=64 K=8 out=problems.mat",
        ),
        Example(
            "Write 8 OFDM channels for NumPy, to be scored from 0 to 10 dB.",
            "waveform=ofdm N=16 K=2 channels=8 snr_db=0:2:10 out=problems.npz",
        ),
    ),
    "score": (
        Example(
            "Compare the x that you added to a file from draw with SQUID and ZF.",
            "input=solved.mat reference=squid 'precoders=[zf]' out=scored",
        ),
        Example(
            "Score two precoders of yours on your own H and QPSK symbols s.",
            "input=own.mat 'variables.x=[greedy,relaxed]' modulation=qpsk snr_db=0:2:10 out=own",
        ),
    ),
    "merge": (
        Example(
            "Join the shards that `evaluate -m shards=3 'shard=range(3)' out=deep` wrote.",
            "results=deep out=merged",
        ),
        Example(
            "Join two shards that were computed separately.",
            "'results=[part0,part1]' out=joined",
        ),
    ),
    "verify": (
        Example("Check the results in the folder compared.", "run=compared"),
        Example("Check each job of the sweep in the folder deep.", "run=deep"),
    ),
}

# The keys that most users need, in the order in which they are listed.
_LINK_KEYS = ("N", "K", "modulation", "alphabet", "channel", "epsilon")
MAIN_KEYS = {
    "train": ("model", "T", "snr_db", *_LINK_KEYS, "training.epochs", "out"),
    "evaluate": ("model", "precoders", "weights", "T", "snr_db", *_LINK_KEYS, "reference", "out"),
    "plot": ("results", "x", "curves", "out"),
    "precode": ("input", "model", "weights", "snr_db", "alphabet", "axes.H", "axes.s", "out"),
    "draw": (*_LINK_KEYS, "waveform", "channels", "snr_db", "out"),
    "score": ("input", "variables.x", "reference", "precoders", "snr_db", "modulation", "out"),
    "merge": ("results", "out"),
    "verify": ("run",),
}

# This group sets other keys, and so has no field in the settings to describe it.
_EXPERIMENT_NOTE = "a preset of several keys, from conf/experiment/"
_SWEEP_FLAG = {"-m": "run a sweep, with one job for each value in key=a,b"}
_FLAGS = {
    "--cfg job": "show all settings and options as they would run, and stop",
    "--hydra-help": "list all flags",
}


class _Key(NamedTuple):
    """What the help says of one key. Only a config group has choices."""

    default: object
    note: str
    choices: list[str]


def help_text(hydra: Hydra, command: str) -> str:
    """Return the whole of a command's `--help`."""
    program = _program(command)
    keys = _keys(hydra, command)

    lines = [PURPOSES[command], "", "Examples:"]
    for example in EXAMPLES[command]:
        lines.append(f"  # {example.purpose}")
        lines.append(f"  {program} {example.arguments}")
    lines += ["", f"Usage: {program} [key=value ...] [flags]"]
    if "model" in keys:
        lines.append("A choice has options of its own, which are set as in model.tries=8.")

    lines += ["", "Main keys, with their defaults:"]
    for name in MAIN_KEYS[command]:
        lines += _key_lines(name, keys[name])

    lines += ["", "Other keys:"]
    for name, key in keys.items():
        if name not in MAIN_KEYS[command]:
            lines += _key_lines(name, key)

    lines += ["", "Flags:"]
    can_sweep = issubclass(COMMANDS[command], LinkSettings)
    for flag, note in (_SWEEP_FLAG | _FLAGS if can_sweep else _FLAGS).items():
        lines += _two_columns(flag, note)
    return "\n".join(lines)


def _program(command: str) -> str:
    """Return the words that start the command, in the way that this process was started."""
    started_module = getattr(sys.modules["__main__"].__spec__, "name", None)
    if started_module == f"src.{command}":
        return f"python -m src.{command}"
    if started_module == "ide2net.__main__":
        return f"python -m ide2net {command}"
    return f"ide2net {command}"


def _keys(hydra: Hydra, command: str) -> dict[str, _Key]:
    """Return all of a command's keys: first its config groups, then the plain ones."""
    notes = {"experiment": _EXPERIMENT_NOTE} | key_notes(COMMANDS[command])
    hydra_config = hydra.compose_config(command, [], RunMode.RUN).hydra
    keys = {}
    for group, default in reversed(list(hydra_config.runtime.choices.items())):
        if group.startswith(("hydra", "schema")):
            continue
        if command == "precode" and group == "channel":  # H comes from the file
            continue
        choices = hydra.config_loader.get_group_options(group)
        if command == "evaluate" and group == "experiment":
            designs = hydra.config_loader.get_group_options("experiment/design")
            choices += [f"design/{name}" for name in designs]
        if command == "train" and group == "model":
            choices = [name for name in choices if _can_be_trained(hydra_config, name)]
        keys[group] = _Key(default, notes.get(group, ""), choices)
    for name, default in key_defaults(COMMANDS[command]).items():
        keys.setdefault(name, _Key(default, notes.get(name, ""), choices=[]))
    return keys


def _can_be_trained(hydra_config: HydraConf, model: str) -> bool:
    """Say from its YAML whether a model may be a network, since its class would import torch.

    A network has `T` layers, where a classical method has `iterations`. A model that the package
    does not have is the user's own, and may be either.
    """
    options = model_yaml(hydra_config, model, of_the_package=True)
    return not options or "T" in options


def _key_lines(name: str, key: _Key) -> list[str]:
    """Return the lines that show a key with its default, its meaning and its choices."""
    lines = _two_columns(f"{name}={_as_typed(key.default)}", key.note)
    if key.choices:
        lines += _two_columns("", f"choices: {' '.join(key.choices)}")
    return lines


def _as_typed(value: object) -> str:
    """Return a value as the command line takes it, such as null, true or [0,2]."""
    if isinstance(value, str):
        return value
    return json.dumps(value, separators=(",", ":"))


def _two_columns(term: str, note: str) -> list[str]:
    """Return a term with its note wrapped beside it, or below it if the term is long."""
    left = f"  {term}  "
    margin = " " * _NOTE_COLUMN
    wrapped = textwrap.wrap(note, _WIDTH - _NOTE_COLUMN, break_on_hyphens=False)
    lines = [margin + line for line in wrapped]
    if not lines or len(left) > _NOTE_COLUMN:
        return [left.rstrip(), *lines]
    return [left.ljust(_NOTE_COLUMN) + wrapped[0], *lines[1:]]
