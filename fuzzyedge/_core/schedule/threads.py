"""How many threads a call gets, and the pool of Python threads.

Work that takes only microseconds cannot wait for the GIL. So the kernels that video needs share
their work among the workers of `_kernels/workers`, and `team_size` counts those. There is no
OpenMP, which hangs after a fork.
"""

import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from contextvars import copy_context
from functools import cache
from typing import TYPE_CHECKING, TypeVar

from fuzzyedge._core.options import brief, cached, integer
from fuzzyedge._core.schedule.cpus import usable_cpus

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

Task = TypeVar("Task")
Result = TypeVar("Result")

WORK_PER_THREAD = 1_000_000
"""The least work, in pixels of the competitive detector, that repays waking a Python thread."""
LEAST_SHARED_WORK = 150_000
"""The same for the kernels' own workers. They judge by the clock which of them are worth waking."""
_MOST_THREADS = 256


def default_threads() -> int:
    """FUZZYEDGE_NUM_THREADS, else OMP_NUM_THREADS, else the CPUs that this process may use."""
    if own := os.environ.get("FUZZYEDGE_NUM_THREADS", "").strip():
        if not own.isdecimal() or int(own) < 1:
            raise ValueError(f"FUZZYEDGE_NUM_THREADS must be a positive integer, not {brief(own)}")
        return int(own)
    return _shared_default(int(time.monotonic()))


@cached
def _shared_default(second: int) -> int:
    """It is looked up afresh each `second`, since that takes as long as a small frame does."""
    # OpenMP allows a list of counts, and a value that it rejects is not ours to refuse.
    shared = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if shared.isdecimal() and int(shared) > 0:
        return int(shared)
    return usable_cpus()


def thread_count(threads: int | None, work: float) -> int:
    """The caller's count, or else as many threads as `work` keeps busy."""
    if threads is not None:
        return min(integer("threads", threads, 1), _MOST_THREADS)
    useful = int(work // WORK_PER_THREAD)
    return min(default_threads(), useful, _MOST_THREADS) if useful > 1 else 1


def threads_kept_busy(threads: int, work: float) -> int:
    """Of a call's threads, those that a quick part of its work is worth waking."""
    return max(int(min(threads, work / WORK_PER_THREAD)), 1)


def team_size(threads: int | None, work: float) -> int:
    """The caller's count, or else the most threads among which a kernel should share `work`."""
    if threads is not None:
        return thread_count(threads, work)
    useful = int(2 * work // LEAST_SHARED_WORK)
    return min(default_threads(), useful, _MOST_THREADS) if useful > 1 else 1


@cache
def _pool() -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(_MOST_THREADS, "fuzzyedge")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_tasks(function: Callable[[Task], None], tasks: Iterable[Task], threads: int) -> None:
    """Call `function` on every task, on `threads` threads of which the caller's is one."""
    if threads == 1:
        for task in tasks:
            function(task)
        return
    pending, lock, stopped = iter(tasks), threading.Lock(), False

    def drain() -> None:
        nonlocal stopped
        try:
            while not stopped:
                with lock:
                    task = next(pending, None)
                if task is None:
                    return
                function(task)
        finally:
            stopped = True

    helpers = []
    with suppress(RuntimeError):  # Python is exiting or out of threads; the caller does the rest
        for _ in range(threads - 1):
            helpers.append(_pool().submit(copy_context().run, drain))
    try:
        drain()
    finally:
        errors = [helper.exception() for helper in helpers if not helper.cancel()]
    for error in errors:
        if error is not None:
            raise error


def map_tasks(
    function: Callable[[Task], Result], tasks: Sequence[Task], threads: int
) -> list[Result]:
    """Do what `run_tasks` does, and return the results in the tasks' order."""
    if threads == 1:
        return list(map(function, tasks))
    results: dict[int, Result] = {}
    numbers = range(len(tasks))
    run_tasks(lambda n: results.update({n: function(tasks[n])}), numbers, min(threads, len(tasks)))
    return [results[number] for number in numbers]
