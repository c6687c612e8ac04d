"""Turns the settings' dataclasses into Hydra's schema, and into the keys that `--help` lists."""

import re
from dataclasses import MISSING, asdict, fields
from functools import cache
from typing import cast

from hydra.core.config_store import ConfigStore

from ide2net.choices.options import Options
from ide2net.cli import scoring_settings, settings
from ide2net.training.recipe import STRAIGHT_THROUGH

COMMANDS: dict[str, type[settings.JobSettings]] = {
    "train": settings.TrainSettings,
    "evaluate": settings.EvaluateSettings,
    "plot": settings.PlotSettings,
    "precode": settings.PrecodeSettings,
    "draw": scoring_settings.DrawSettings,
    "score": scoring_settings.ScoreSettings,
    "merge": settings.MergeSettings,
    "verify": settings.VerifySettings,
}


@cache  # once in a process
def register_schemas() -> None:
    """Store the defaults of each command in Hydra's group `schema`.

    They are plain nodes: Hydra cannot override a frozen dataclass, and would refuse 1e5 as an int.
    """
    store = ConfigStore.instance()
    for command, kind in COMMANDS.items():
        store.store(command, _defaults(kind), group="schema", package="_global_")
    store.store("ste", asdict(STRAIGHT_THROUGH), group="schema", package="training")


def _defaults(kind: type[Options]) -> dict[str, object]:
    """Return the default of each field that has one. A config group fills the others."""
    defaults: dict[str, object] = {}
    for field in fields(kind):
        if field.default is not MISSING:
            defaults[field.name] = field.default
    for name, section in _sections(kind).items():
        defaults[name] = _defaults(section)
    return defaults


def _sections(kind: type[Options]) -> dict[str, type[Options]]:
    """Return the class of each field that holds settings of its own, such as `training`."""
    return {
        field.name: cast(type[Options], field.default_factory)
        for field in fields(kind)
        if field.default_factory is not MISSING
    }


def key_defaults(kind: type[Options]) -> dict[str, object]:
    """Return the default of each key, under the name that the user types, such as `style.dpi`."""
    sections = _sections(kind)
    defaults: dict[str, object] = {}
    for name, default in _defaults(kind).items():
        if name in sections:
            defaults |= key_defaults(sections[name])
        else:
            defaults[kind.key_prefix + name] = default
    return defaults


def key_notes(kind: type[Options]) -> dict[str, str]:
    """Return what the docstrings' lines `key: text` say. A subclass's line replaces its base's."""
    notes = {}
    for base in reversed(kind.__mro__):
        for name, note in re.findall(r"(?m)^ *(\w+): (.+)$", base.__doc__ or ""):
            notes[kind.key_prefix + name] = note
    for section in _sections(kind).values():
        notes |= key_notes(section)
    return notes
