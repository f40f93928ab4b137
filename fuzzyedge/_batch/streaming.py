"""The work on an image that is too large to decode at once, whose chunks Dask computes."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from fuzzyedge._batch.cluster import Cluster
from fuzzyedge._batch.jobs import Job, Outcome
from fuzzyedge._batch.progress import Progress
from fuzzyedge._batch.task import Settings, convert, process
from fuzzyedge._core.extras import require
from fuzzyedge._core.schedule.threads import default_threads
from fuzzyedge._files.errors import NotStreamableError
from fuzzyedge._files.sources import open_chunks

#: Each thread holds a few chunks, so without --threads this bounds the memory on large machines.
_MOST_THREADS = 8


def stream(job: Job, settings: Settings, cluster: Cluster | None) -> Outcome:
    """Process an image chunk by chunk, or page by page if its file allows nothing else."""
    outcome = Outcome(job)
    with outcome.recording():
        try:
            page = open_chunks(job.source, settings.pipeline.reading)
        except (NotStreamableError, ImportError) as error:
            start = "as for streaming it, " if isinstance(error, ImportError) else ""
            work = partial(process, job, settings, obstacle=f"{start}{error}")
            return cluster.submit(work).result() if cluster else work()
        if cluster:
            scheduling = cluster.explaining_losses()
            compute = partial(cluster.compute, quiet=settings.quiet)
        else:
            threads = settings.threads or min(default_threads(), _MOST_THREADS)
            scheduling = require("dask", "dask").config.set(
                scheduler="threads", num_workers=threads
            )
            compute = partial(_compute_here, threads=threads, quiet=settings.quiet)
        with scheduling:
            convert([page], settings, outcome, compute)
    return outcome


def _compute_here(array: Any, *others: Any, threads: int, quiet: bool) -> Any:
    """Compute Dask arrays in one pass, and show the first one's progress."""
    progress = Progress(array.npartitions, "chunk", quiet=quiet)

    def count(key: Any, *_: Any) -> None:
        if key[0] == array.name:
            progress.advance()

    callback = require("dask.callbacks", "dask").Callback(posttask=count)
    # Leaving the pool waits for its tasks, so that none still writes after an error.
    with progress, callback, ThreadPoolExecutor(threads) as pool:
        return require("dask", "dask").compute(array, *others, pool=pool)
