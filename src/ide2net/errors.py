"""Errors and warnings meant for the user, and the small checks that raise them."""

import difflib
import importlib
import math
import numbers
import os
from collections.abc import Iterable
from importlib.util import find_spec
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """Something the user can mend. The message is one line: the cause, then the fix."""


class DivergenceError(RuntimeError):
    """Training produced a loss or a weight that is not finite."""


class MismatchWarning(UserWarning):
    """Weights are used outside their system, or input is off the conventions."""


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    whole = isinstance(value, numbers.Real) and math.isfinite(value) and value == math.floor(value)
    if isinstance(value, bool) or not whole or not low <= value <= high:
        raise InputError(f"{name}={value!r} is not allowed: give a whole number, {low} to {high}.")
    return int(value)


def real_number(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name}={value!r} is not a number: give one in [{low:g}, {high:g}].")
    if not low <= float(value) <= high:
        raise InputError(f"{name}={value} is out of range: give a number in [{low:g}, {high:g}].")
    return float(value)


def switch(name: str, value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"{name}={value!r} must be true or false.")
    return bool(value)


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    known = list(choices)
    if value not in known:
        raise InputError(f"Unknown {name} {value!r}.{suggestion(value, known)}")
    return str(value)


def suggestion(typed: object, known: list[str]) -> str:
    by_lower_case = {choice.lower(): choice for choice in known}
    close = difflib.get_close_matches(str(typed).lower(), by_lower_case, n=1)
    guess = f" Did you mean {by_lower_case[close[0]]}?" if close else ""
    return f"{guess} Choose from: {', '.join(known) or '(none)'}."


def missing_extra(package: str | None, extra: str) -> InputError:
    return InputError(
        f"This needs {package}, which comes with the '{extra}' extra: "
        f'run pip install ".[{extra}]" in the ide2net checkout.'
    )


def drop_unusable_backend() -> None:
    """Matplotlib, which Lightning and Sionna import, fails on a backend that is not installed.

    A shell command in Jupyter or Colab inherits the backend of another environment.
    """
    backend = os.environ.get("MPLBACKEND", "")
    module = {"inline": "matplotlib_inline", "widget": "ipympl", "ipympl": "ipympl"}.get(backend)
    if backend.startswith("module://"):
        module = backend.removeprefix("module://").partition(".")[0]
    if module and find_spec(module) is None:
        del os.environ["MPLBACKEND"]


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that needs an optional dependency, or say what to install."""
    drop_unusable_backend()
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise missing_extra(error.name, extra) from error
