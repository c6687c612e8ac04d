"""The one pool of threads that all parallel work goes through."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from ide2net.options import Threads, checked

Task = TypeVar("Task")
Result = TypeVar("Result")

_chosen: int | None = None
_worker = threading.local()


def available_cores() -> int:
    """OMP_NUM_THREADS if it is set, else the cores that this process may use."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    if limit.isdecimal() and int(limit) > 0:
        return int(limit)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def set_threads(count: int | None) -> None:
    """Set how many threads kernels and simulations use (None: all cores). Results stay the same."""
    global _chosen
    _chosen = checked("threads", count, Threads | None)


def thread_count() -> int:
    """Threads open to the caller: one inside a worker, so that parallel work does not nest."""
    return 1 if getattr(_worker, "inside", False) else _chosen or available_cores()


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # `process` is part of the key because a forked child has none of its parent's threads.
    return ThreadPoolExecutor(threads, "ide2net", lambda: setattr(_worker, "inside", True))


def as_ready(function: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """The results in order, while later tasks are still running."""
    threads = thread_count()
    if threads == 1 or len(tasks) <= 1:
        return map(function, tasks)
    return _pool(threads, os.getpid()).map(function, tasks)


def parallel_map(function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    return list(as_ready(function, tasks))


def share_range(function: Callable[[int, int], object], count: int, least: int = 1) -> None:
    """Call `function(start, stop)` on parts of range(count), each of `least` steps or more."""
    threads, most = thread_count(), max(1, count // least)
    # Long work is cut finer, so that a core that falls behind does not hold up the others.
    parts = min(most, threads * min(8, max(1, most // (4 * threads)))) if threads > 1 else 1
    parallel_map(lambda i: function(count * i // parts, count * (i + 1) // parts), range(parts))
