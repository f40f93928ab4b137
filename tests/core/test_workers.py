"""The workers among which a kernel shares one frame."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fuzzyedge as fe
from fuzzyedge._core.schedule.threads import team_size
from tests.support import PHOTO, assert_same, random_image

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

CALLS = {
    "cfed": fe.cfed,
    "smoothed": lambda image, **options: fe.cfed(image, smooth=True, **options),
    "canny": fe.canny,
    "auto": fe.auto_edges,
    "auto reduced": lambda image, **options: fe.auto_edges(image, scale=2, **options),
    "auto quality": lambda image, **options: fe.auto_edges(image, preset="quality", **options),
    "blurred l2": lambda image, **options: fe.canny(image, 20, 200, blur=5, l2=True, **options),
}


@pytest.mark.parametrize("color", [False, True])
@pytest.mark.parametrize("name", CALLS)
def test_any_team_gives_the_same_pixels(rng, name, color):
    blocks = rng.integers(0, 250, (3, 9, 5), np.uint8).repeat(37, 1).repeat(30, 2)
    planes = list(blocks + rng.integers(0, 6, blocks.shape, np.uint8))
    image = np.dstack(planes)[..., ::-1] if color else planes[0]
    expected = CALLS[name](image, threads=1)
    assert expected.any()
    for threads in (2, 3, 5, 11):
        assert_same(CALLS[name](image, threads=threads), expected)


def test_a_weak_line_is_followed_through_every_band():
    image = np.zeros((400, 40), np.uint8)
    image[:, 20:] = 20
    image[-5:, 20:] = 200
    assert fe.canny(image, threads=4)[:390].any(axis=1).all()


def test_more_tasks_than_a_run_can_count(rng):
    image = np.resize(random_image(rng, (997, 3), kind="noise"), (1_400_000, 3))
    assert_same(fe.cfed(image, threads=3), fe.cfed(image, threads=1))


def test_callers_compete_for_the_workers():
    frames = [np.roll(np.tile(PHOTO, (5, 3)), shift) for shift in range(6)]

    def repeat(frame):
        expected = fe.cfed(frame, threads=1)
        for turn in range(40):
            assert_same(fe.cfed(frame, threads=2 + turn % 3), expected)
            time.sleep(turn % 2 * 0.0005)  # which lets the workers park

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(repeat, frames))


LIFE = """
import atexit, os, time
import numpy as np, fuzzyedge as fe

frame = np.random.default_rng(0).integers(0, 256, (300, 300), np.uint8)
expected = fe.cfed(frame, threads=1)

def new_threads():
    before = set(os.listdir("/proc/self/task"))
    assert (fe.cfed(frame, threads=3) == expected).all()
    return set(os.listdir("/proc/self/task")) - before

def is_asleep(thread):
    return open(f"/proc/self/task/{thread}/stat").read().rpartition(") ")[2][0] == "S"

workers = new_threads()
print(len(workers), len(new_threads()), flush=True)
while not all(map(is_asleep, workers)):
    time.sleep(0.001)
if not os.fork():
    os._exit(len(new_threads()))
print(os.waitstatus_to_exitcode(os.wait()[1]))
atexit.register(lambda: print(len(new_threads())))
"""


@on_linux
def test_workers_start_once_park_when_idle_and_start_again_after_a_fork():
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", LIFE]
    environment = {**os.environ, "FUZZYEDGE_BACKEND": fe.backends()[0]}
    printed = subprocess.check_output(command, env=environment, timeout=300)
    assert printed.split() == [b"2", b"0", b"2", b"0"]


def test_the_default_team(monkeypatch):
    monkeypatch.setenv("FUZZYEDGE_NUM_THREADS", "16")
    assert [team_size(None, pixels) for pixels in (64 * 64, 480 * 640, 1080 * 1920)] == [1, 4, 16]
    assert team_size(3, 1) == 3
