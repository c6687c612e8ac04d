"""Composes a config from the arguments, and runs it as one job or as a sweep."""

import io
import logging
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from functools import cache
from pathlib import Path

from hydra.core import utils as hydra_job
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

from ide2net.cli.commands import find_users_code, run_command
from ide2net.cli.config import Reader, plain
from ide2net.cli.help import help_text
from ide2net.cli.hydra_errors import short_errors
from ide2net.cli.hydra_internals import Callbacks, Hydra, create_config_search_path, get_args_parser
from ide2net.cli.launchers import on_slurm
from ide2net.cli.loader import Loader
from ide2net.cli.origins import key_of
from ide2net.cli.overrides import hydra_overrides
from ide2net.cli.schema import register_schemas
from ide2net.cli.sweep import run_sweep
from ide2net.errors import InputError
from ide2net.formats.records import Config
from ide2net.runs.folder import folder_for

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries conf/ inside the package; a checkout has it at the top.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
# run.json holds the config. As overrides, these also hold for the user's own primary config.
_HYDRA_DEFAULTS = ["hydra.output_subdir=null", "hydra.job.chdir=false"]
_WRITE_ONE_FILE = ("precode", "draw")  # the commands whose `out` need not be a folder

log = logging.getLogger("ide2net")


def run(command: str, arguments: Sequence[str]) -> None:
    """Run a command, or answer one of Hydra's flags such as --help.

    Args:
        command: the command's name.
        arguments: its flags and `key=value` overrides.
    """
    parser = get_args_parser()
    parser.prog = f"ide2net {command}"
    args = parser.parse_intermixed_args(arguments)
    if args.experimental_rerun:
        raise InputError("--experimental-rerun would unpickle a file: use the verify command.")
    config_path = _config_folder("--config-path", args.config_path)
    config_dir = _config_folder("--config-dir", args.config_dir)
    config_name = args.config_name or command
    defaults = defaults_of(command)
    with composer(command, config_path, config_dir) as hydra:
        if args.help:
            print(help_text(hydra, command))
        elif args.hydra_help:
            hydra.hydra_help(config_name, parser, args)
        elif args.shell_completion:
            hydra.shell_completion(config_name, args.overrides)
        else:
            folders = [folder for folder in (config_path, config_dir) if folder]
            reader = Reader(command, defaults, folders)
            _compose_and_run(hydra, reader, config_name, args)


def _config_folder(flag: str, typed: str | None) -> str | None:
    """Return the absolute path of the folder that a flag names, or None if it names none."""
    if not typed:
        return None
    folder = Path(typed).expanduser().resolve()
    if not folder.is_dir():
        raise InputError(f"{flag} {typed} is not a folder.")
    return str(folder)


def _compose_and_run(hydra: Hydra, reader: Reader, config_name: str, args: Namespace) -> None:
    """Run a job or a sweep, unless --cfg or --info asks only to see its config."""
    top_keys = list(reader.defaults)
    with short_errors(hydra, config_name, args.overrides, top_keys):
        overrides = hydra_overrides(args.overrides, top_keys, sweep=True)
        is_sweep = _is_sweep(hydra, config_name, args, overrides)
        if not is_sweep:
            overrides = hydra_overrides(args.overrides, top_keys, sweep=False)

    with short_errors(hydra, config_name, overrides, top_keys):
        if args.cfg == "job" and not args.package and not is_sweep:
            composed = hydra.compose_config(config_name, overrides, RunMode.RUN)
            _show_job(reader, composed, args.resolve)
            return
        if args.cfg:
            hydra.show_cfg(config_name, overrides, args.cfg, args.package, args.resolve)
            return
        if args.info:
            hydra.show_info(args.info, config_name, overrides)
            return

        mode = RunMode.MULTIRUN if is_sweep else RunMode.RUN
        composed = hydra.compose_config(config_name, [*_HYDRA_DEFAULTS, *overrides], mode)
        find_users_code(reader.import_paths)
        if is_sweep:
            run_sweep(hydra, reader, composed, [*_HYDRA_DEFAULTS, *overrides])
            return
        if on_slurm(composed):  # or the job would quietly run on the login node
            raise InputError("launcher=slurm only submits sweeps: add -m, even for one job.")
        config = reader.read(composed, composed.hydra)
        context = HydraContext(hydra.config_loader, Callbacks(composed))
    _run_one(context, reader.command, composed, config)


def _is_sweep(hydra: Hydra, config_name: str, args: Namespace, overrides: list[str]) -> bool:
    """Say whether -m or a config asks for a sweep."""
    if args.multirun:
        return True
    # Finding the mode costs a composition, so it is done only where a config may have set it.
    keys = {key_of(override) for override in args.overrides}
    if args.config_name or args.config_path or keys & {"experiment", "hydra.mode"}:
        return hydra.get_mode(config_name, overrides) == RunMode.MULTIRUN
    return False


def _show_job(reader: Reader, composed: DictConfig, resolve: bool) -> None:
    """Print the config with the values that would run, so that it runs the same from a file."""
    values = plain(composed)
    completed = reader.completed(composed, composed.hydra)
    as_written = OmegaConf.to_container(composed)  # with its interpolations unresolved
    assert isinstance(as_written, dict)
    shown = {}
    for key, value in values.items():
        if key not in completed:
            continue
        if completed[key] == value and not resolve:
            shown[key] = as_written[key]
        else:
            shown[key] = completed[key]
    print(OmegaConf.to_yaml(shown))


def _run_one(context: HydraContext, command: str, composed: DictConfig, config: Config) -> None:
    """Take Hydra's own steps for a single run, on a config that is composed and checked."""
    out = folder_for(command, config["out"])
    config_name = composed.hydra.job.config_name
    # Hydra makes its folder at once, so it gets ours only if a callback may want to write there.
    callbacks_may_write = bool(composed.hydra.callbacks) and command not in _WRITE_ONE_FILE
    composed.hydra.run.dir = str(out) if callbacks_may_write else "."
    composed.hydra.mode = RunMode.RUN

    context.callbacks.on_run_start(config=composed, config_name=config_name)
    job = hydra_job.run_job(
        task_function=lambda _: run_command(command, config, out),
        config=composed,
        job_dir_key="hydra.run.dir",
        job_subdir_key=None,
        hydra_context=context,
        configure_logging=callbacks_may_write,
    )
    context.callbacks.on_run_end(config=composed, config_name=config_name, job_return=job)

    with redirect_stderr(io.StringIO()):  # Hydra announces the job's error before it raises it
        has_results = job.return_value
    if has_results:
        log.info(f"Results are in {out}")


@cache
def defaults_of(command: str) -> Config:
    """Return the config that a command has when nothing is typed."""
    with composer(command) as hydra:
        return plain(hydra.compose_config(command, [], RunMode.RUN))


@contextmanager
def composer(
    command: str, config_path: str | None = None, config_dir: str | None = None
) -> Iterator[Hydra]:
    """Set up Hydra for a command, and clear its global state afterwards.

    Configs are sought in `config_path`, then among the package's, then in `config_dir`.
    """
    register_schemas()
    search = create_config_search_path(str(CONF))
    for folder, before in ((config_path, "main"), (config_dir, "schema")):
        if folder:
            search.prepend("command-line", f"file://{folder}", SearchPathQuery(provider=before))
    hydra = Hydra(command, Loader(search))
    try:
        GlobalHydra.instance().initialize(hydra)
        yield hydra
    finally:
        GlobalHydra.instance().clear()
