"""From the arguments to a composed config, and on to one job or a sweep."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from ide2net.cli import COMMANDS
from ide2net.cli.job import run_job
from ide2net.cli.launchers import on_slurm
from ide2net.cli.settings import Reader, Settings, key_of, plain
from ide2net.cli.sweep import run_sweep
from ide2net.errors import InputError, suggestion

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries conf/ inside the package; a checkout has it at the top.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"

log = logging.getLogger("ide2net")


def run(command: str, arguments: Sequence[str]) -> None:
    parser = get_args_parser()
    parser.prog = f"ide2net {command}"
    args = parser.parse_intermixed_args(arguments)
    defaults = defaults_of(command)
    with composer(command, args.config_dir) as hydra:
        if args.help:
            return _help(hydra, command)
        if args.hydra_help:
            return hydra.hydra_help(command, parser, args)
        if args.config_name or args.config_path or args.shell_completion or args.experimental_rerun:
            raise InputError("That flag is not supported: add configs with --config-dir FOLDER.")
        # Hydra refuses +key for a key that has a value; here both spellings mean the same.
        known = {*defaults, "experiment"}
        overrides = [o.lstrip("+") if key_of(o) in known else o for o in args.overrides]
        for override in overrides:  # nothing would read such a key
            if override.startswith("+launcher."):
                raise InputError(f"Unknown key {key_of(override)!r}: see --cfg job for the keys.")
        folders = [str(Path(args.config_dir).resolve())] if args.config_dir else []
        reader = Reader(command, defaults, folders)
        with _short_errors(hydra, command, overrides, defaults):
            if args.cfg:
                return hydra.show_cfg(command, overrides, args.cfg, args.package, args.resolve)
            if args.info:
                return hydra.show_info(args.info, command, overrides)
            sweep = args.multirun
            if not sweep and {"experiment", "hydra.mode"} & set(map(key_of, overrides)):
                sweep = hydra.get_mode(command, overrides) == RunMode.MULTIRUN
            config = hydra.compose_config(
                command, overrides, RunMode.MULTIRUN if sweep else RunMode.RUN
            )
            if sweep:
                return run_sweep(hydra, reader, config, overrides)
            if on_slurm(config):  # or the job would quietly run on the login node
                raise InputError("launcher=slurm only submits sweeps: add -m, even for one job.")
            settings = reader.settings(config, overrides)
    if folder := run_job(command, settings):
        log.info(f"Results are in {folder}")


@cache
def defaults_of(command: str) -> Settings:
    with composer(command) as hydra:
        return plain(hydra.compose_config(command, [], RunMode.RUN))


@contextmanager
def composer(command: str, config_dir: str | None = None) -> Iterator[Hydra]:
    search = create_config_search_path(str(CONF))
    if config_dir:
        if not Path(config_dir).is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder.")
        place = f"file://{Path(config_dir).resolve()}"
        search.prepend("command-line", place, SearchPathQuery(provider="schema"))
    try:
        yield Hydra.create_main_hydra2(command, search)
    finally:
        GlobalHydra.instance().clear()


def _help(hydra: Hydra, command: str) -> None:
    config = hydra.compose_config(command, [], RunMode.RUN)
    print(f"{COMMANDS[command]}\n\nUsage: ide2net {command} [group=choice ...] [key=value ...]")
    print("  -m sweeps over key=a,b   --cfg job shows all keys   --config-dir adds your configs\n")
    for group in config.hydra.runtime.choices:
        if not group.startswith("hydra"):
            print(f"{group}: {' '.join(hydra.config_loader.get_group_options(group))}")
    for name in ("job", "link", command) if "simulation" in config else ("job", command):
        text = (CONF / f"{name}.yaml").read_text(encoding="utf-8")
        print("\n" + re.sub(r"(?m)^(#.*\n|(defaults|hydra):\n( .*\n)*)", "", text).strip())


@contextmanager
def _short_errors(
    hydra: Hydra, command: str, overrides: list[str], defaults: dict
) -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        text = str(error).strip() or str(error.__cause__)
        if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
            group, _, typed = error.missing_cfg_file.partition("/")
            text = f"Unknown {group} {typed!r}.{suggestion(typed, list(error.options))}"
        elif isinstance(error, OverrideParseException):
            text = (
                f"Cannot read {error.override!r}: write key=value with an ASCII key, and quote a "
                "value that holds spaces, commas or =, as in 'out=\"a=b\"'."
            )
        elif match := re.match(r"Could not override '(.+?)'", text):
            *parents, typed = match[1].split(".")
            others = [o for o in overrides if "." not in key_of(o) and key_of(o) != match[1]]
            keys = _keys_under(hydra, command, others, parents) if parents else list(defaults)
            text = f"Unknown key {match[1]!r}.{suggestion(typed, keys)}"
        elif match := re.match(r"Ambiguous value for argument '(.+?)=(.+?)'", text):
            key, values = match.groups()
            text = f"{key}={values} is ambiguous: add -m to sweep, or write '{key}=[{values}]'."
        raise InputError(" ".join(line.strip() for line in text.splitlines()[:3])) from error


def _keys_under(hydra: Hydra, command: str, overrides: list[str], parents: list[str]) -> list[str]:
    try:
        node = hydra.compose_config(command, overrides, RunMode.MULTIRUN)
    except HydraException:
        return []
    for parent in parents:
        node = node.get(parent) if isinstance(node, DictConfig) else None
    return [str(key) for key in node] if isinstance(node, DictConfig) else []
