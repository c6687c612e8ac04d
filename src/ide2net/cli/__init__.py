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
    "train": "Train a network, then measure its BER.",
    "evaluate": "Measure the BER of one or more precoders.",
    "plot": "Draw results, sweeps or a pipeline's report.",
    "precode": "Precode the H and s in a file.",
    "merge": "Join the shards of one evaluation.",
    "verify": "Compute an output folder again and compare.",
}
_NEEDS = ("hydra", "filelock", "matplotlib", "mlflow", "pytorch_lightning")


def main(arguments: Sequence[str] | None = None) -> None:
    command, *rest = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if command in ("-sc", "--shell-completion"):
        # The shell asks the bare program, and leaves the command in the line being completed.
        program, typed, keys = [*os.environ.get("COMP_LINE", "").split(" ", 2), None, None][:3]
        if program and keys is None:
            return print(*COMMANDS)
        os.environ["COMP_LINE"] = f"{program} {keys}"
        command, rest = typed or "train", [command, *rest]
    if command in ("-h", "--help", "--version"):
        listing = "".join(f"\n  {name:10}{purpose}" for name, purpose in COMMANDS.items())
        usage = f"\nUsage: ide2net COMMAND [key=value ...] [--help]\n{listing}"
        print(f"ide2net {__version__}{'' if command == '--version' else usage}")
        return
    show_messages()
    drop_unusable_backend()
    try:
        one_of("command", command, COMMANDS)
        for package in _NEEDS:
            if find_spec(package) is None:
                raise missing_extra(package, "cli")
        with long_lived_imports():
            from ide2net.cli.app import run
        run(command, rest)
    except (Exception, Interrupted, KeyboardInterrupt) as error:
        message = explain(error)
        if message is None or os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        print(f"error: {message}", file=sys.stderr)
        sys.exit(130 if isinstance(error, KeyboardInterrupt) else getattr(error, "exit_code", 1))
