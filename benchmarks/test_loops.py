"""The detectors and OpenCV in a user's loop: on streams of frames, on stills and on small crops.

A time serves every race that its job is in. `summaries.py` turns the times into leads.
"""

from pathlib import Path

import pytest

from benchmarks import footage, races
from benchmarks.races import HEADLINE_JOBS, JOBS, SLOW_JOBS

# On a shared machine, a slow spell can double one side's time for a second or two. So the jobs of
# the headline take several turns, with the others' in between.
TURNS = 4
LATER_TURNS = [(job, turn) for turn in range(1, TURNS) for job in HEADLINE_JOBS]
ON_STREAMS = [(job, 0) for job in JOBS] + LATER_TURNS
ON_STILLS = [(job, turn) for job, turn in ON_STREAMS if job not in SLOW_JOBS and turn < 2]
ON_CROPS = [(job, turn) for job, turn in ON_STREAMS if job in HEADLINE_JOBS]


def pytest_generate_tests(metafunc):
    own = metafunc.config.option.frames and Path(metafunc.config.option.frames).expanduser()
    streams, stills = footage.streams(own), footage.stills(own)
    for name, sources in {"stream": streams, "still": stills, "scene": streams or stills}.items():
        if name in metafunc.fixturenames:
            metafunc.parametrize(name, sources.items(), ids=sources, indirect=True, scope="module")


def _read(request):
    """A source's label and its frames. Only one source of a kind is in memory at a time."""
    name, read = request.param
    frames = read()
    height, width, _ = frames[0].shape
    printable = "".join(each if each.isalnum() or each in "._- " else "?" for each in name)
    return f"{printable} ({height}×{width})", frames


stream = pytest.fixture(_read, scope="module", name="stream")
still = pytest.fixture(_read, scope="module", name="still")
scene = pytest.fixture(_read, scope="module", name="scene")


def time_job(measure, way, source, job, rounds):
    (label, frames), (call, prepare) = source, JOBS[job]
    measure(way, label, job, call, frames=list(map(prepare, frames[: rounds + 1])), rounds=rounds)


def frames_for(job):
    if job in HEADLINE_JOBS:
        return footage.STREAM_FRAMES
    return 3 if job in SLOW_JOBS else 10


@pytest.mark.parametrize(("job", "turn"), ON_STREAMS)
def test_one_thread(measure, stream, job, turn):
    time_job(measure, races.ONE_THREAD, stream, job, frames_for(job))


@pytest.mark.usefixtures("default_threads")
@pytest.mark.parametrize(("job", "turn"), ON_STREAMS)
def test_default_threads(measure, stream, job, turn):
    time_job(measure, races.DEFAULT_THREADS, stream, job, frames_for(job))


@pytest.mark.parametrize(("job", "turn"), ON_STILLS)
def test_stills(measure, still, job, turn):
    time_job(measure, races.STILLS, still, job, rounds=3)


@pytest.mark.parametrize(("job", "turn"), ON_CROPS)
def test_crops(measure, scene, job, turn):
    """A call is too short to time by itself, so a round goes through all the crops."""
    (label, frames), (call, prepare) = scene, JOBS[job]
    crops = list(map(prepare, footage.crops(frames)))

    def loop():
        for crop in crops:
            call(crop)

    measure(races.CROPS, label, job, loop, rounds=3, per=len(crops))
