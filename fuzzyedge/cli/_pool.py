"""Many files side by side: on threads, on forked processes or on a cluster."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from functools import partial
from itertools import islice
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any

from fuzzyedge.cli._outputs import Job
from fuzzyedge.cli._task import Outcome, Settings, process

if TYPE_CHECKING:
    from fuzzyedge.cli._cluster import Cluster

#: Decoders, kernels and zlib release the GIL, but on small files the Python between them keeps
#: threads from using many cores. From this many files on, processes repay their start.
_FORK_FROM = 64
_MOST_FILES_PER_TASK = 16
_MOST_WORKERS = 256

Work = Callable[[list[Job]], list[Outcome]]
Take = Callable[[Outcome], None]

_inherited: Work


def run_here(jobs: Iterator[Job], count: int, settings: Settings, workers: int, take: Take) -> None:
    """Process `count` jobs on this machine, and pass each outcome to `take`."""
    settings = settings._replace(threads=max(1, workers // count))
    workers = min(workers, count, _MOST_WORKERS)
    pool: Executor
    # Forking is unsafe on macOS, and beside other threads.
    if count >= _FORK_FROM and sys.platform == "linux" and threading.active_count() == 1:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        context = multiprocessing.get_context("fork")
        stop: Any = context.Event()
        work: Work = partial(_process_all, settings=settings, stop=stop)
        pool = ProcessPoolExecutor(workers, context, _start_worker, (work,))
        work, size = _do_inherited, _group_size(count, workers)
    else:
        stop = threading.Event()
        work = partial(_process_all, settings=settings, stop=stop)
        pool, size = ThreadPoolExecutor(workers), 1
    under_way: set[Any] = set()
    try:
        _feed(lambda group: pool.submit(work, group), jobs, size, 2 * workers, take, under_way)
    except BrokenExecutor:
        raise ChildProcessError(
            "a worker process was killed, perhaps for lack of memory; "
            "--skip-existing with fewer --threads resumes"
        ) from None
    finally:
        stop.set()
        pool.shutdown()
        for future in under_way:  # after an interruption, these count too
            for outcome in () if future.exception() else future.result():
                take(outcome)


def run_on(
    cluster: Cluster, jobs: Iterator[Job], count: int, settings: Settings, take: Take
) -> None:
    """Process `count` jobs on a cluster, and pass each outcome to `take`."""
    slots = cluster.slots()
    work = partial(_process_all, settings=settings._replace(threads=settings.threads or 1))
    # More than the workers need is sent ahead, so that those who join later find work.
    _feed(partial(cluster.submit, work), jobs, _group_size(count, slots), 8 * slots, take, set())


def _group_size(count: int, workers: int) -> int:
    """Let files share the cost of a task, while leaving enough tasks to balance the load."""
    return max(1, min(_MOST_FILES_PER_TASK, count // (16 * workers)))


def _feed(
    submit: Callable[[list[Job]], Any],
    jobs: Iterator[Job],
    size: int,
    most: int,
    take: Take,
    under_way: set[Any],
) -> None:
    """Keep at most `most` groups under way, so that memory does not grow with the batch."""
    finished: SimpleQueue[Any] = SimpleQueue()
    while True:
        while len(under_way) < most and (group := list(islice(jobs, size))):
            under_way.add(future := submit(group))
            future.add_done_callback(finished.put)
        if not under_way:
            return
        under_way.remove(future := finished.get())
        for outcome in future.result():
            take(outcome)


def _process_all(jobs: list[Job], *, settings: Settings, stop: Any = None) -> list[Outcome]:
    return [process(job, settings) for job in jobs if stop is None or not stop.is_set()]


def _start_worker(work: Work) -> None:
    """Keep the work, which a fork need not pickle, and leave interruptions to the parent."""
    global _inherited
    _inherited = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do_inherited(jobs: list[Job]) -> list[Outcome]:
    return _inherited(jobs)
