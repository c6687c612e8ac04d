"""Runs a stage's `python ...` command in a process that need not import the libraries again."""

import multiprocessing
import os
import runpy
import shlex
import signal
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple

_MAY_FAIL = " || exit 0"
SECONDS_TO_STOP = 20  # in which a job records that it was interrupted

if "forkserver" in multiprocessing.get_all_start_methods():
    _context = multiprocessing.get_context("forkserver")
    _context.set_forkserver_preload(["pipelines.tools.warm"])
else:
    _context = multiprocessing.get_context("spawn")  # type: ignore[assignment]


class Command(NamedTuple):
    """A stage's command: the arguments of `python`, and whether a failure is a result too."""

    arguments: list[str]
    may_fail: bool


def split_command(line: str) -> Command:
    """Split a command of dvc.yaml as a shell would."""
    program, *arguments = shlex.split(line.removesuffix(_MAY_FAIL))
    if program != "python":
        raise ValueError(f"Only dvc repro can run a stage that is not Python: {line}")
    return Command(arguments, line.endswith(_MAY_FAIL))


class StageProcess:
    """A stage's command, which starts to run at once.

    Args:
        command: what to run.
        threads: how many it may use.
        log: the file that receives its output.

    Attributes:
        sentinel: becomes ready for `multiprocessing.connection.wait` when the process ends.
    """

    def __init__(self, command: Command, threads: int, log: Path) -> None:
        self._may_fail = command.may_fail
        self._log = log
        self._process = _context.Process(target=_run_python, args=(command.arguments, threads, log))
        self._process.start()
        self._began = time.monotonic()
        self.sentinel = self._process.sentinel

    @property
    def seconds(self) -> float:
        """How long ago it started."""
        return time.monotonic() - self._began

    def finish(self) -> tuple[bool, str]:
        """Wait for its end, and return whether it succeeded, and its output."""
        self._process.join()
        exit_code = self._process.exitcode
        has_succeeded = exit_code == 0 or (self._may_fail and exit_code == 1)
        output = self._log.read_text(errors="replace") if self._log.exists() else ""
        return has_succeeded, output

    def ask_to_stop(self) -> None:
        """Send it SIGTERM."""
        self._process.terminate()

    def stop(self) -> None:
        """Wait a while for it to stop as it was asked to, and then kill it."""
        self._process.join(SECONDS_TO_STOP)
        self._process.kill()
        self._process.join()


def _run_python(arguments: list[str], threads: int, log: Path) -> None:
    """Do in this process what `python` would with these arguments."""
    if hasattr(os, "setpgrp"):
        os.setpgrp()  # Ctrl-C then reaches it once, through `ask_to_stop`
    threading.Thread(target=_end_with_runner, daemon=True).start()
    os.environ["OMP_NUM_THREADS"] = str(threads)
    with log.open("wb") as file:
        os.dup2(file.fileno(), sys.stdout.fileno())
        os.dup2(file.fileno(), sys.stderr.fileno())
    if arguments[0] == "-m":
        sys.argv = arguments[1:]
        runpy.run_module(arguments[1], run_name="__main__")
    else:
        sys.argv = arguments
        runpy.run_path(arguments[0], run_name="__main__")


def _end_with_runner() -> None:
    """Wait for the runner's end, and then stop this stage. A killed runner cannot do that."""
    runner = multiprocessing.parent_process()
    assert runner is not None
    runner.join()
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(SECONDS_TO_STOP)
    os._exit(1)
