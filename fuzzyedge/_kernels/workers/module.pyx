"""The workers among which a kernel shares one frame. Built for the baseline alone.

A frame of video takes less time than it takes to pass the GIL to another thread. So these threads
never touch Python, which also means that they need no care when Python exits.

The caller offers its job to each worker, and starts on it at once. Every thread has a run of the
tasks, and one that has finished its own takes half of what another has left. At the end the caller
withdraws the offers that were not taken up, so it never waits for a worker that has not started.
A worker that has parked is woken only if the job is likely to last long enough to repay that.
"""
import os

from cpython.pycapsule cimport PyCapsule_New
from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
    PyThread_release_lock, PyThread_start_new_thread, PyThread_type_lock,
)

from fuzzyedge._kernels.workers.teams cimport Pool, Task


cdef extern from "workers/system.h" nogil:
    size_t atomic_read(size_t* word)
    void atomic_write(size_t* word, size_t value)
    bint atomic_replace(size_t* word, size_t expected, size_t value)  # if it holds `expected`
    double seconds_now()
    void yield_processor()  # to any other thread that is ready to run on it
    void nap()  # as short a sleep as the system gives

cdef enum:
    MOST_SEATS = 256
    CACHE_LINE = 64
    TIMINGS = 16  # more than the kinds of task in any one detector
    HALF_BITS = 16  # a run's two ends share a word, which may have as few as 32 bits
    MOST_TURNS = (1 << HALF_BITS) - 1

cdef enum:  # A worker's state is one of these, or the address of the job that it is offered.
    ABSENT = 0
    STARTING = 2
    WATCHING = 4
    PARKED = 6
    TAKEN_UP = 1  # is added to the job's address

# A worker watches for so long before it parks. That spans the gaps within a call, and between calls
# that come back to back. Waking a parked thread takes from 5 to 50 µs.
cdef double WATCH_SECONDS = 200e-6

# What it costs to have one more thread woken, in the caller's time and in the thread's delay.
cdef double WAKING_SECONDS = 25e-6

# A worker whose processor was taken while it watched stays out for so many times as long. On a full
# machine, as under a pool of processes, it would only get in the way.
cdef double REST_FACTOR = 10, LONGEST_REST_SECONDS = 0.05

cdef struct Timing:  # of the last job that had this task. Races can only spoil a guess.
    Task task
    double seconds_per_task

cdef struct Worker:
    size_t state
    double rests_until
    PyThread_type_lock alarm  # is held, except to wake the worker
    char[CACHE_LINE] padding

cdef struct Run:
    size_t ends  # the first turn, and above it the turn after the last
    char[CACHE_LINE] padding

cdef struct Job:
    Task task
    void* context
    Py_ssize_t count, tasks_per_turn
    int seats
    Run[MOST_SEATS] runs

cdef Worker[MOST_SEATS] workers  # by seat; seat 0 is the caller's
cdef Timing[TIMINGS] timings
cdef size_t timings_made = 0
cdef double last_finish = 0


cdef inline size_t run_of(size_t first, size_t until) noexcept nogil:
    return first | until << HALF_BITS


cdef Py_ssize_t take_turn(Run* run) noexcept nogil:
    """Remove the first turn of a run and return it, or -1 if there is none."""
    cdef size_t ends = atomic_read(&run.ends)
    while ends & MOST_TURNS < ends >> HALF_BITS:
        if atomic_replace(&run.ends, ends, ends + 1):
            return ends & MOST_TURNS
        ends = atomic_read(&run.ends)
    return -1


cdef bint take_half(Run* other, Run* own) noexcept nogil:
    """Move the later half of the `other` run into `own`, which is empty."""
    cdef size_t ends, first, middle, until
    while True:
        ends = atomic_read(&other.ends)
        first, until = ends & MOST_TURNS, ends >> HALF_BITS
        if first == until:
            return False
        middle = (first + until) // 2
        if atomic_replace(&other.ends, ends, run_of(first, middle)):
            atomic_write(&own.ends, run_of(middle, until))
            return True


cdef Py_ssize_t work_on(Job* job, int seat) noexcept nogil:
    """Run tasks until no seat has any left, and return how many this one ran."""
    cdef Run* own = &job.runs[seat]
    cdef Py_ssize_t turn, number, done = 0
    cdef int distance = 1
    while distance < job.seats:
        turn = take_turn(own)
        if turn >= 0:
            for number in range(
                turn * job.tasks_per_turn, min((turn + 1) * job.tasks_per_turn, job.count)
            ):
                job.task(job.context, seat, number)
                done += 1
        elif take_half(&job.runs[(seat + distance) % job.seats], own):
            distance = 1
        else:
            distance += 1
    return done


cdef Job* await_job(Worker* worker) noexcept nogil:
    """Watch for an offer and take it up. Without one, park until a caller sounds the alarm."""
    cdef double since = seconds_now(), now, away
    cdef size_t state
    while True:
        state = atomic_read(&worker.state)
        if state > PARKED:
            if atomic_replace(&worker.state, state, state + TAKEN_UP):
                return <Job*>state
            continue
        now = seconds_now()
        if now - since < WATCH_SECONDS:
            yield_processor()
            away = seconds_now() - now
            if away > WATCH_SECONDS:
                worker.rests_until = now + away + min(REST_FACTOR * away, LONGEST_REST_SECONDS)
        elif atomic_replace(&worker.state, WATCHING, PARKED):
            PyThread_acquire_lock(worker.alarm, WAIT_LOCK)
            since = seconds_now()


cdef void serve(void* own) noexcept nogil:
    cdef Worker* worker = <Worker*>own
    while True:
        work_on(await_job(worker), worker - &workers[0])
        atomic_write(&worker.state, WATCHING)


cdef void offer(Worker* worker, Job* job, bint may_wake) noexcept nogil:
    """A worker that is busy with another caller's job is left to it."""
    if atomic_replace(&worker.state, WATCHING, <size_t>job):
        return
    if may_wake and atomic_replace(&worker.state, PARKED, <size_t>job):
        PyThread_release_lock(worker.alarm)


cdef void withdraw(Worker* worker, Job* job) noexcept nogil:
    """Take the offer back, or else wait for the task that the worker is on."""
    if atomic_replace(&worker.state, <size_t>job, WATCHING):
        return
    cdef double since = seconds_now()
    while atomic_read(&worker.state) == <size_t>job + TAKEN_UP:
        if seconds_now() - since < WATCH_SECONDS:
            yield_processor()
        else:
            nap()  # The worker may have lost its processor, and can have this one.


cdef Timing* timing_of(Task task) noexcept nogil:
    """A task that is new takes the oldest place, and is taken to be slow."""
    global timings_made
    cdef int place
    for place in range(TIMINGS):
        if timings[place].task == task:
            return &timings[place]
    place = timings_made % TIMINGS
    timings_made += 1
    timings[place].task, timings[place].seconds_per_task = task, 1
    return &timings[place]


cdef void run(Task task, void* context, Py_ssize_t count, int threads) noexcept nogil:
    global last_finish
    cdef Job job
    job.task, job.context, job.count, job.seats = task, context, count, threads
    job.tasks_per_turn = (count + MOST_TURNS - 1) // MOST_TURNS
    cdef Py_ssize_t turns = (count + job.tasks_per_turn - 1) // job.tasks_per_turn
    cdef int seat
    for seat in range(threads):
        job.runs[seat].ends = run_of(turns * seat // threads, turns * (seat + 1) // threads)

    # Going from n threads to n + 1 saves a part in n (n + 1). If jobs come back to back, a worker
    # that is too late for this one will be watching for the next.
    cdef Timing* timing = timing_of(task)
    cdef double seconds = timing.seconds_per_task * count
    cdef double start_time = seconds_now()
    cdef bint is_in_series = start_time - last_finish < WATCH_SECONDS / 2, repays_waking
    for seat in range(1, threads):
        repays_waking = is_in_series or seconds > WAKING_SECONDS * seat * (seat + 1)
        if start_time >= workers[seat].rests_until:
            offer(&workers[seat], &job, repays_waking)
    start_time = seconds_now()
    cdef Py_ssize_t done = work_on(&job, 0)
    last_finish = seconds_now()
    if done:
        timing.seconds_per_task = (last_finish - start_time) / done
    for seat in range(1, threads):
        withdraw(&workers[seat], &job)


cdef bint start(Worker* worker) noexcept:
    worker.alarm = PyThread_allocate_lock()
    if worker.alarm == NULL:
        return False
    PyThread_acquire_lock(worker.alarm, WAIT_LOCK)
    if <long>PyThread_start_new_thread(serve, worker) == -1:
        PyThread_free_lock(worker.alarm)
        return False
    return True


cdef int start_workers(int threads) noexcept:
    """Return the number of seats. If the system refuses a thread, the others do its tasks."""
    cdef int seat, seats = min(threads, MOST_SEATS)
    for seat in range(1, seats):
        if atomic_replace(&workers[seat].state, ABSENT, STARTING):
            atomic_write(&workers[seat].state, WATCHING if start(&workers[seat]) else ABSENT)
    return seats


def _forget_workers():
    """A forked child has none of its parent's threads."""
    cdef int seat
    for seat in range(MOST_SEATS):
        workers[seat].state, workers[seat].rests_until = ABSENT, 0


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_workers)

cdef Pool pool
pool.start_workers, pool.run = start_workers, run
POOL = PyCapsule_New(&pool, NULL, NULL)
