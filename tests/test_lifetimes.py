"""Dropping, closing and forking leave no thread, descriptor or temporary file behind.

The cyclic collector is off meanwhile, since a program may not run it for a long time.
"""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fuzzyedge as fe
from fuzzyedge.cli import main
from tests.files.video.clips import make, moving, set_display_matrix

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

FRAMES = moving(12)
VIDEOS = {"a.mp4": "libx264", "a.mkv": "ffv1", "a.webm": "libvpx-vp9", "a.ts": "mpeg2video"}
STACKS = ["a.tif", "a.png", "a.gif", "a.webp", "a.npy", "a.pgm", "a.dcm"]
SOURCES = [*VIDEOS, "turned.mp4", *STACKS, "a.avif"]


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    for name, codec in VIDEOS.items():
        make(folder / name, FRAMES, codec, sound="mp2" if name == "a.ts" else None)
    set_display_matrix(make(folder / "turned.mp4", FRAMES), 0, 1, -1, 0)
    for name in STACKS:
        fe.io.write_frames(folder / name, FRAMES)
    first, *rest = map(Image.fromarray, FRAMES)
    first.save(folder / "a.avif", save_all=True, append_images=rest, speed=10)
    return folder


@pytest.fixture(autouse=True)
def threads(monkeypatch, tmp_path):
    monkeypatch.setenv("FUZZYEDGE_NUM_THREADS", "3")
    monkeypatch.chdir(tmp_path)


def resources():
    """The detectors' pool keeps its threads on purpose."""
    pool = {str(t.native_id) for t in threading.enumerate() if t.name.startswith("fuzzyedge_")}
    return {
        *(f"thread {name}" for name in set(os.listdir("/proc/self/task")) - pool),
        *(f"descriptor {name}" for name in os.listdir("/proc/self/fd")),
        *map(str, Path().rglob(".fuzzyedge-*")),
    }


@contextmanager
def leaving_nothing(patience=200):
    gc.disable()
    try:
        before = resources()
        yield
        for _ in range(patience):  # A thread that has been joined stays listed for a moment.
            if not (left := resources() - before):
                break
            time.sleep(0.005)
        assert not left
    finally:
        gc.enable()


def in_child(work):
    """Fork, and tell whether the work returns True there and does not hang."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if not child:
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(120)
            os._exit(0 if work() else 1)
        finally:
            os._exit(2)
    return os.waitpid(child, 0)[1] == 0


def test_the_check_sees_an_iterator_that_is_kept(sources):
    with pytest.raises(AssertionError, match="thread"), leaving_nothing(patience=1):
        kept = fe.io.frames(sources / "a.mp4")
    kept.close()


@pytest.mark.parametrize("name", SOURCES)
def test_frames_that_are_dropped_closed_or_used_up(sources, name, rng):
    assert len(list(fe.io.frames(sources / name))) == len(FRAMES)  # This imports what it needs.
    for count in (0, 1, rng.integers(2, len(FRAMES)), len(FRAMES) + 1):
        with leaving_nothing():
            list(islice(fe.io.frames(sources / name), count))
        with leaving_nothing():
            list(islice(frames := fe.io.frames(sources / name), count))
            frames.close()


@pytest.mark.parametrize("name", ["a.mp4", "turned.mp4"])
def test_a_dropped_video_leaves_no_frames_to_the_collector(sources, name):
    def count():
        kinds = ("VideoFrame", "VideoCodecContext", "Graph")
        return sum(type(each).__name__ in kinds for each in gc.get_objects(0))

    with leaving_nothing():
        before = count()
        next(fe.io.frames(sources / name))
        assert count() <= before


@pytest.mark.parametrize("name", SOURCES)
def test_a_fork_beside_live_frames(sources, name, rng):
    expected, taken = list(fe.io.frames(sources / name)), rng.integers(0, 5)
    with leaving_nothing():
        live = [fe.io.frames(sources / name) for _ in range(3)]
        for frames in live:
            list(islice(frames, taken))
        del frames

        def close_drop_and_go_on():
            live.pop().close()
            live.pop()
            return np.array_equal(list(live.pop()), expected[taken:])

        assert in_child(close_drop_and_go_on)
        assert all(np.array_equal(list(frames), expected[taken:]) for frames in live)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts", "a.tif", "a.png"])
def test_an_error_that_is_kept_holds_nothing_open(sources, name):
    data = bytearray((sources / name).read_bytes())
    start, stop = len(data) // 3, len(data) * 2 // 3
    data[start:stop] = bytes(stop - start)
    Path(name).write_bytes(data)
    with leaving_nothing(), pytest.raises(OSError, match=r"damaged|truncated") as kept:
        list(fe.io.frames(name))
    assert kept.tb


@pytest.mark.parametrize("name", ["b.mp4", "b.mkv", "b.tif", "b.gif", "b/"])
def test_frames_that_are_written_or_break_off(name):
    def failing():
        yield from FRAMES[:5]
        raise KeyboardInterrupt

    fe.io.write_frames(name, FRAMES)
    with leaving_nothing():
        fe.io.write_frames(name, FRAMES)
    with leaving_nothing(), pytest.raises(KeyboardInterrupt) as kept:
        fe.io.write_frames(name, failing())
    assert kept.tb


@pytest.mark.parametrize("output", ["b.mp4", "b.mkv", "b/", "b.jpg"])
def test_the_command_in_a_program_that_goes_on(sources, output):
    words = ["cfed", str(sources / "a.ts"), "-o", output, "--quiet"]
    main(words)
    with leaving_nothing():
        assert main(words) == (output == "b.jpg")


@pytest.mark.parametrize("name", [*STACKS, "a.avif"])
def test_whole_files_that_are_read_and_written(sources, name):
    fe.io.read(sources / name)
    with leaving_nothing():
        fe.io.write("b.tif", fe.io.read(sources / name))
        fe.io.read(sources / name, page=3)
        with suppress(ValueError):
            fe.io.read(sources / name, page=99)
