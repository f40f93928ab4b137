"""Many files side by side: on threads, on forked processes or on a cluster."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import islice, takewhile
from queue import SimpleQueue
from typing import Any

from fuzzyedge._batch.cluster import Cluster
from fuzzyedge._batch.jobs import Job, Outcome
from fuzzyedge._batch.task import Settings, process
from fuzzyedge._files.disk import abandon_temporaries
from fuzzyedge._pipeline.pages import PreparedPage

#: Decoders, kernels and zlib release the GIL, but on small files the Python between them keeps
#: threads from using many cores. From this many files on, processes repay their start.
_FORK_FROM = 64
#: Grouping files into one task spreads its cost, but each worker needs enough to balance the load.
_MOST_FILES_PER_TASK = _LEAST_TASKS_PER_WORKER = 16
#: Each worker takes a few file descriptors, of which a process usually has 1,024.
_MOST_WORKERS = 256

Work = Callable[[list[Job]], list[Outcome]]
Groups = Iterator[list[Job]]
Submit = Callable[[list[Job]], Any]
Take = Callable[[Outcome], None]

#: In a forked worker, the work that it has inherited from its parent.
_inherited: Work


def run_here(jobs: Iterator[Job], count: int, settings: Settings, workers: int, take: Take) -> None:
    """Process `count` jobs on this machine, and pass each outcome to `take`."""
    settings = settings._replace(threads=max(1, workers // count), quiet=True)
    workers = min(workers, count, _MOST_WORKERS)
    pool: Executor
    # Forking is unsafe on macOS, and beside other threads.
    if count >= _FORK_FROM and sys.platform == "linux" and threading.active_count() == 1:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        context = multiprocessing.get_context("fork")
        stop: Any = context.Event()
        work: Work = partial(_process_group, stop, settings)
        pool = ProcessPoolExecutor(workers, context, _start_worker, (work,))
        work, groups = _do_inherited, _groups(jobs, count, workers)
    else:
        stop = threading.Event()
        work = partial(_process_group, stop, settings)
        pool, groups = ThreadPoolExecutor(workers), ([job] for job in jobs)
    under_way: set[Any] = set()
    try:
        _feed(lambda group: pool.submit(work, group), groups, 2 * workers, take, under_way)
    except BrokenExecutor:
        raise ChildProcessError(
            "a worker process was killed, perhaps for lack of memory; "
            "--skip-existing with fewer --threads resumes"
        ) from None
    finally:
        stop.set()
        pool.shutdown()
        for future in under_way:  # What was finished during an interruption counts too.
            for outcome in () if future.exception() else future.result():
                take(outcome)


def run_on_cluster(
    cluster: Cluster, jobs: Iterator[Job], count: int, settings: Settings, take: Take
) -> None:
    """Process `count` jobs on a cluster, and pass each outcome to `take`."""
    settings = settings._replace(threads=settings.threads or 1, quiet=True)
    slots = cluster.slots()
    submit = partial(cluster.submit, partial(_process_group, None, settings))
    # More than the workers need is sent ahead, so that those who join later find work.
    _feed(submit, _groups(jobs, count, slots), 8 * slots, take, set())


def _groups(jobs: Iterator[Job], count: int, workers: int) -> Groups:
    size = max(1, min(_MOST_FILES_PER_TASK, count // (_LEAST_TASKS_PER_WORKER * workers)))
    return iter(lambda: list(islice(jobs, size)), [])


def _feed(submit: Submit, groups: Groups, most: int, take: Take, under_way: set[Any]) -> None:
    """Keep at most `most` groups under way, so that memory does not grow with the batch."""
    finished: SimpleQueue[Any] = SimpleQueue()
    while True:
        for group in islice(groups, most - len(under_way)):
            under_way.add(future := submit(group))
            future.add_done_callback(finished.put)
        if not under_way:
            return
        under_way.remove(future := finished.get())
        for outcome in future.result():
            take(outcome)


def _process_group(stop: Any, settings: Settings, jobs: list[Job]) -> list[Outcome]:
    """Process some jobs, until the event `stop` is set. A cluster's workers are given none."""

    def stop_if_told(page: PreparedPage) -> PreparedPage:
        """Give up between two pages, since a file may have thousands."""
        if stop and stop.is_set():
            raise KeyboardInterrupt
        return page

    pipeline = settings.pipeline._replace(steps=(stop_if_told, *settings.pipeline.steps))
    settings, outcomes = settings._replace(pipeline=pipeline), []
    with suppress(KeyboardInterrupt):
        for job in takewhile(lambda _: not (stop and stop.is_set()), jobs):
            outcomes.append(process(job, settings))
    return outcomes


def _start_worker(work: Work) -> None:
    """Inherit the work, so that it is never pickled, and leave interruptions to the parent."""
    global _inherited
    _inherited = work
    signals, descriptor = os.pipe()
    os.set_blocking(descriptor, False)
    signal.set_wakeup_fd(descriptor)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: None)  # The thread below acts on it, even in a kernel.
    processes = sys.modules["multiprocessing"]

    def end_when_told_or_orphaned() -> None:
        processes.connection.wait([signals, processes.parent_process().sentinel])
        abandon_temporaries()
        os._exit(1)

    threading.Thread(target=end_when_told_or_orphaned, daemon=True).start()


def _do_inherited(jobs: list[Job]) -> list[Outcome]:
    return _inherited(jobs)
