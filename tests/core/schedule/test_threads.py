import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import fuzzyedge as fe
from fuzzyedge._core.schedule import cpus
from fuzzyedge._core.schedule.threads import run_tasks, thread_count
from tests.support import PHOTO, assert_same

SECONDS = count(-1, -1)


@pytest.mark.parametrize("threads", [2, 3, 7, 64, 1000])
def test_any_number_of_threads(module, threads):
    assert_same(module.strength(PHOTO, threads=threads), module.strength(PHOTO, threads=1))


def test_concurrent_callers(detect):
    images = [np.roll(np.tile(PHOTO, (4, 4)), shift) for shift in range(16)]
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda image: detect(image, threads=3), images))
    assert_same(np.stack(found), detect(np.stack(images), threads=1))


def _use_two_threads():
    import threading

    meeting = threading.Barrier(2, timeout=20)
    run_tasks(lambda _: meeting.wait(), range(2), 2)
    assert_same(fe.cfed(PHOTO, threads=4), fe.cfed(PHOTO, threads=1))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_work_in_a_forked_child():
    _use_two_threads()
    child = multiprocessing.get_context("fork").Process(target=_use_two_threads, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_threads_while_python_exits():
    call = "lambda: print(fe.cfed([[0] * 9] * 9, threads=3).shape)"
    program = f"import atexit, fuzzyedge as fe; atexit.register({call}); ({call})()"
    assert subprocess.check_output([sys.executable, "-c", program]).split() == [b"(9,", b"9)"] * 2


def test_a_failed_task_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_tasks(lambda task: 1 / (task - 40), range(100), 4)


@pytest.fixture
def _seconds_pass(monkeypatch):
    """Each look at the clock gives a new second, so that no default is remembered."""
    monkeypatch.setattr(
        "fuzzyedge._core.schedule.threads.time", SimpleNamespace(monotonic=SECONDS.__next__)
    )


@pytest.mark.usefixtures("_seconds_pass")
def test_the_default_count(monkeypatch):
    monkeypatch.delenv("FUZZYEDGE_NUM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "5,2")
    assert thread_count(None, 1e9) == 5
    monkeypatch.setenv("FUZZYEDGE_NUM_THREADS", "3")
    assert (thread_count(None, 1e9), thread_count(None, 1e4), thread_count(6, 1e4)) == (3, 1, 6)
    monkeypatch.setenv("FUZZYEDGE_NUM_THREADS", "many")
    with pytest.raises(ValueError, match=r"FUZZYEDGE_NUM_THREADS.*'many'"):
        thread_count(None, 1e9)


@pytest.mark.usefixtures("_seconds_pass")
def test_the_count_heeds_python_and_the_container(monkeypatch):
    for name in ("FUZZYEDGE_NUM_THREADS", "OMP_NUM_THREADS", "PYTHON_CPU_COUNT"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cpus, "cpu_quota", lambda: 3)
    assert thread_count(None, 1e9) == 3
    monkeypatch.setenv("PYTHON_CPU_COUNT", "7")
    assert thread_count(None, 1e9) == 7


@pytest.mark.parametrize(
    ("group", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/pod/job", {"pod/cpu.max": "300000 100000", "pod/job/cpu.max": "max 100000"}, 3),
        ("0::/unseen/from/here", {"cpu.max": "20000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, sys.maxsize),
        (
            "3:cpu,cpuacct:/docker/1",
            {"cpu,cpuacct/cpu.cfs_quota_us": "400000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            4,
        ),
        (
            "3:cpuacct,cpu:/docker/1",
            {"cpu,cpuacct/cpu.cfs_quota_us": "200000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            2,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, sys.maxsize),
    ],
)
def test_control_groups(tmp_path, group, files, quota):
    for name, text in {"groups": f"5:memory:/other\n{group}", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert cpus.cpu_quota(str(tmp_path / "groups"), str(tmp_path)) == quota
