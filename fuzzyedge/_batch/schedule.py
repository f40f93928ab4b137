"""Where each job runs, and which are not worth starting."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack

from fuzzyedge._batch.jobs import EVERYWHERE, Job, Outcome, nearest_folder
from fuzzyedge._batch.task import Settings, can_stream, process
from fuzzyedge._core.schedule.threads import default_threads
from fuzzyedge._pipeline.pages import Say

#: With fewer videos for each thread, they run one at a time, each with every core and a bar.
_VIDEOS_PER_THREAD = 4
#: Once this many drawings have got advice, the rest of a batch is spared its trials.
MOST_ADVISED = 1000


def run_jobs(
    jobs: list[Job],
    settings: Settings,
    scheduler: str | None,
    record: Callable[[Outcome], None],
    say: Say,
) -> None:
    """Process the jobs here, or on the cluster of a `scheduler`, and `record` each outcome.

    Of the jobs that fail because one folder cannot be written, only the first has an error's text.
    """
    large: list[Job] = []
    blocked: set[str] = set()
    advised = 0

    def should_start(job: Job) -> bool:
        if EVERYWHERE in blocked:
            return False
        if blocked and nearest_folder(job.output) in blocked:
            record(Outcome(job, "failed"))
            return False
        return True

    def started(jobs: list[Job]) -> Iterator[Job]:
        """Give each job only when it is due, since earlier outcomes decide whether it runs."""
        for job in filter(should_start, jobs):
            wants_advice = advised < MOST_ADVISED or settings.verbose
            yield job if wants_advice else job._replace(wants_advice=False)

    def take(outcome: Outcome) -> None:
        nonlocal advised
        advised += outcome.advice is not None
        if outcome.blocked in blocked:
            outcome.error = ""
        elif outcome.blocked is not None:
            blocked.add(outcome.blocked)
        if outcome.status == "large":
            large.append(outcome.job)
        else:
            record(outcome)

    workers, cluster = settings.threads or default_threads(), None
    videos_in_turn = [job for job in jobs if job.is_video]
    if scheduler or (workers > 1 and len(videos_in_turn) >= _VIDEOS_PER_THREAD * workers):
        videos_in_turn = []
    elif videos_in_turn:
        jobs = [job for job in jobs if not job.is_video]
    # Each way of running is imported only when it is chosen, which keeps the start quick.
    with ExitStack() as stack:
        if scheduler and jobs:
            from fuzzyedge._batch.cluster import Cluster
            from fuzzyedge._batch.pool import run_on_cluster

            cluster = stack.enter_context(Cluster(scheduler).session(say))
            jobs = [job.absolute() for job in jobs]  # Workers have working folders of their own.
            if len(jobs) == 1 and can_stream(jobs[0], settings.pipeline):
                large.extend(jobs)
            else:
                run_on_cluster(cluster, started(jobs), len(jobs), settings, take)
        elif min(workers, len(jobs)) > 1:
            from fuzzyedge._batch.pool import run_here

            run_here(started(jobs), len(jobs), settings, workers, take)
        else:
            for job in started(jobs):
                take(process(job, settings))

        for job in started(large):  # These go one at a time, since each takes every core.
            from fuzzyedge._batch.streaming import stream

            take(stream(job, settings, cluster))
        for job in started(videos_in_turn):
            take(process(job, settings))
