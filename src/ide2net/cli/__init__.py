"""The command line. Nothing here imports torch before the settings have been checked."""

import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec

from ide2net import __version__
from ide2net.cli.streams import show_messages
from ide2net.errors import drop_unusable_backend, missing_extra, one_of
from ide2net.runs.failures import Interrupted, explain
from ide2net.runs.imports import long_lived_imports

COMMANDS = {
    "train": "Train a precoding network, then measure its bit error rate (BER).",
    "evaluate": "Measure the bit error rate (BER) of one or more precoders.",
    "plot": "Draw figures from the results of earlier runs.",
    "precode": "Compute what the antennas send for the channels H and symbols s in a file.",
    "draw": "Write channels H and symbols s to a file, for a precoder in MATLAB or elsewhere.",
    "score": "Measure the BER of the x in a file, beside our precoders on the same H and s.",
    "merge": "Join the results of an evaluation that was split into parts, called shards.",
    "verify": "Compute a finished run again, and check that its numbers agree.",
}
_REQUIRED_PACKAGES = ("hydra", "filelock", "matplotlib", "mlflow", "pytorch_lightning")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A failure that the user can act on ends the process with one line.

    Args:
        arguments: the command's name, then its flags and `key=value` overrides. None takes those
            of the process.
    """
    if arguments is None:
        arguments = sys.argv[1:]
    command, *rest = list(arguments) or ["--help"]

    if command in ("-sc", "--shell-completion"):
        # The shell asks the bare program, and leaves the command in the line being completed.
        program, typed_command, keys = _line_being_completed()
        if program and keys is None:
            print(*COMMANDS)
            return
        os.environ["COMP_LINE"] = f"{program} {keys}"
        rest = [command, *rest]
        command = typed_command or "train"

    if command == "--version":
        print(f"ide2net {__version__}")
    elif command in ("-h", "--help"):
        _print_usage()
    else:
        _run_with_short_errors(command, rest)


def _line_being_completed() -> list[str | None]:
    """Return the program, the command and the rest of the shell's line, or None for each absent."""
    words = os.environ.get("COMP_LINE", "").split(" ", 2)
    padded = [*words, None, None]
    return padded[:3]


def _print_usage() -> None:
    print(f"ide2net {__version__}")
    print("Usage: ide2net COMMAND [key=value ...] [--help]\n")
    for name, purpose in COMMANDS.items():
        print(f"  {name:10}{purpose}")
    print("\n`ide2net COMMAND --help` gives examples, and explains the command's keys.")


def _run_with_short_errors(command: str, arguments: Sequence[str]) -> None:
    show_messages()
    drop_unusable_backend()
    try:
        one_of("command", command, COMMANDS)
        _check_packages()
        with long_lived_imports():
            from ide2net.cli.app import run  # it loads Hydra, which the usage need not wait for
        run(command, arguments)
    except (Exception, Interrupted, KeyboardInterrupt) as error:
        message = explain(error)
        if message is None or os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        print(f"error: {message}", file=sys.stderr)
        sys.exit(_exit_code(error))


def _check_packages() -> None:
    missing = [package for package in _REQUIRED_PACKAGES if find_spec(package) is None]
    if missing:
        raise missing_extra(missing[0], "cli")


def _exit_code(error: BaseException) -> int:
    if isinstance(error, KeyboardInterrupt):
        return 130  # 128 + SIGINT, as shells report it
    return getattr(error, "exit_code", 1)
