"""Handles signals, and puts each failure that a user can act on into one line."""

import errno
import logging
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from ide2net.errors import DivergenceError, InputError

_FULL_DISK_CODES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_received: list[int] = []  # the signals that have come within `interruptible`

log = logging.getLogger("ide2net")


class Interrupted(BaseException):
    """A signal stopped the run. It is no `Exception`, so that no library swallows it.

    Args:
        number: the signal's number.
    """

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number
        self.exit_code = 128 + number


@contextmanager
def interruptible() -> Iterator[None]:
    """Turn Ctrl-C, SIGTERM and the closing of the terminal into `Interrupted`."""

    def stop(number: int, frame: FrameType | None) -> None:
        _received.append(number)
        # A transaction that is broken off leaves MLflow's database locked, so the first signal
        # waits for `stop_if_signalled`.
        frames = traceback.walk_stack(frame)
        modules = (str(caller.f_globals.get("__name__")) for caller, _ in frames)
        in_tracking = any(module.startswith("ide2net.tracking") for module in modules)
        if len(_received) > 1 or not in_tracking:
            raise Interrupted(number)

    previous_handlers = {}
    if threading.current_thread() is threading.main_thread():  # no other may set a handler
        for number in _signals_to_stop():
            previous_handlers[number] = signal.signal(number, stop)
    try:
        yield
        stop_if_signalled()
    except Exception:
        stop_if_signalled()  # a library may have wrapped the interruption in an error of its own
        raise
    finally:
        _received.clear()
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def _signals_to_stop() -> list[int]:
    """Return the signals that end a run. Windows has no SIGHUP, and `nohup` ignores it."""
    hang_up = getattr(signal, "SIGHUP", None)
    if hang_up is None or signal.getsignal(hang_up) == signal.SIG_IGN:
        return [signal.SIGINT, signal.SIGTERM]
    return [signal.SIGINT, signal.SIGTERM, hang_up]


def stop_if_signalled() -> None:
    """Raise `Interrupted` if a signal has come.

    It may have had to wait, or Python may have dropped its exception inside a finaliser.
    """
    if _received:
        raise Interrupted(_received[0])


def _full_disk(error: BaseException | None) -> OSError | None:
    """Return the error of a full disk, if it is this one or lies behind it.

    A library that cannot write may fail again while it tidies up.
    """
    while error is not None:
        if isinstance(error, OSError) and error.errno in _FULL_DISK_CODES:
            return error
        error = error.__context__
    return None


def if_drawable(draw: Callable[[], list[Path]]) -> list[Path]:
    """Return the files of `draw`, or warn and return none if it fails.

    A run's results stand without its figures. A full disk is still an error.
    """
    try:
        return draw()
    except Exception as error:  # fonts, backends and the user's matplotlibrc fail in many ways
        if _full_disk(error):
            raise
        stop_if_signalled()
        log.warning(f"No figure was drawn ({error!r:.200}): the plot command can try again.")
        return []


def explain(error: BaseException) -> str | None:
    """Return one line about an error, or None if it is a bug, which needs its traceback."""
    if isinstance(error, Interrupted | KeyboardInterrupt):
        number = getattr(error, "number", signal.SIGINT)
        name = signal.Signals(number).name
        return f"Stopped by {name}. The same command with the same out=... resumes."
    if isinstance(error, InputError | DivergenceError):
        return " ".join(str(error).splitlines())
    if full := _full_disk(error):
        return (
            f"Cannot write {full.filename or 'the output'}: {full.strerror}. What was finished "
            "is kept; free some space, and the same command with the same out=... resumes."
        )
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}."
    if isinstance(error, MemoryError):
        return "Out of memory: lower N, K, threads or the batch size."
    return None
