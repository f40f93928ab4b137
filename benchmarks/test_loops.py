"""The detectors and OpenCV in a user's loop: on streams of frames, on stills and on small crops.

Each job is timed once on each source. `summaries.py` turns the times into leads.
"""

from pathlib import Path

import pytest

from benchmarks import footage, races
from benchmarks.races import HEADLINE_JOBS, JOBS

STILL_ROUNDS = 3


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


def time_job(measure, way, source, job, rounds=None):
    (label, frames), (call, prepare) = source, JOBS[job]
    measure(way, label, job, call, frames=list(map(prepare, frames)), rounds=rounds)


def rounds_for(job):
    """The jobs of the headline go through a stream twice, and the others through a quarter."""
    return 2 * footage.STREAM_FRAMES if job in HEADLINE_JOBS else footage.STREAM_FRAMES // 4


@pytest.mark.parametrize("job", JOBS)
def test_one_thread(measure, stream, job):
    time_job(measure, races.ONE_THREAD, stream, job, rounds_for(job))


@pytest.mark.usefixtures("default_threads")
@pytest.mark.parametrize("job", JOBS)
def test_default_threads(measure, stream, job):
    time_job(measure, races.DEFAULT_THREADS, stream, job, rounds_for(job))


@pytest.mark.parametrize("job", JOBS)
def test_stills(measure, still, job):
    rounds = 3 * STILL_ROUNDS if job in HEADLINE_JOBS else STILL_ROUNDS
    time_job(measure, races.STILLS, still, job, rounds)


@pytest.mark.parametrize("job", HEADLINE_JOBS)
def test_crops(measure, scene, job):
    """A call is too short to time by itself, so a round goes through all the crops."""
    (label, frames), (call, prepare) = scene, JOBS[job]
    crops = list(map(prepare, footage.crops(frames)))

    def loop():
        for crop in crops:
            call(crop)

    measure(races.CROPS, label, job, loop, per=len(crops))
