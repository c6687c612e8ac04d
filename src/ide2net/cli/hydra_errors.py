"""Turns each of Hydra's errors into one line that names the fix."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from ide2net.cli.hydra_internals import Hydra
from ide2net.cli.origins import key_of
from ide2net.errors import InputError, suggestion


@contextmanager
def short_errors(
    hydra: Hydra, config_name: str, overrides: list[str], top_keys: list[str]
) -> Iterator[None]:
    """Raise the errors of Hydra, OmegaConf and YAML again as an `InputError` of one line.

    Args:
        hydra: composes the config again, to suggest a key in the place of an unknown one.
        config_name: the name of the primary config.
        overrides: the overrides that are being applied.
        top_keys: the keys at the top of the command's config.
    """
    try:
        yield
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        text = _reworded(error, hydra, config_name, overrides, top_keys)
        first_lines = text.splitlines()[:3]
        raise InputError(" ".join(line.strip() for line in first_lines)) from error


def _reworded(
    error: Exception, hydra: Hydra, config_name: str, overrides: list[str], top_keys: list[str]
) -> str:
    """Return our own message for a common mistake, and the error's text for any other."""
    text = str(error).strip() or str(error.__cause__)
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, choice = error.missing_cfg_file.partition("/")
        return f"Unknown {group} {choice!r}.{suggestion(choice, list(error.options))}"
    if isinstance(error, OverrideParseException):
        return (
            f"Cannot read {error.override!r}: write key=value with an ASCII key, and quote a "
            "value that holds spaces, commas or =, as in 'out=\"a=b\"'."
        )
    if match := re.match(r"Could not override '(.+?)'", text):
        key = match[1]
        *parents, last_part = key.split(".")
        known_keys = top_keys
        if parents:
            undotted = [override for override in overrides if "." not in key_of(override)]
            known_keys = _keys_under(hydra, config_name, undotted, parents)
        return f"Unknown key {key!r}.{suggestion(last_part, known_keys)}"
    if match := re.match(r"Ambiguous value for argument '(.+?)=(.+?)'", text):
        key, values = match.groups()
        sweep = "add -m to sweep, or " if "launcher" in top_keys else ""
        return f"{key}={values} is ambiguous: {sweep}write '{key}=[{values}]'."
    return text


def _keys_under(
    hydra: Hydra, config_name: str, overrides: list[str], parents: list[str]
) -> list[str]:
    """Return the keys of the section that `parents` leads to, or none if there is no such."""
    try:
        node = hydra.compose_config(config_name, overrides, RunMode.MULTIRUN)
    except HydraException:
        return []
    for parent in parents:
        node = node.get(parent)
        if not isinstance(node, DictConfig):
            return []
    return [str(key) for key in node]
