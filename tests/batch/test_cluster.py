"""--scheduler, on a real cluster of two worker processes on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from distributed import Client, WorkerPlugin

import fuzzyedge as fe
from fuzzyedge._batch import cluster as _cluster
from fuzzyedge._batch.recipes import Recipe
from fuzzyedge.cli._commands import batch
from tests.cli.support import ENVIRONMENT, assert_draws, files, save
from tests.files.makers import PICTURE

LARGE = np.tile(PICTURE, (16, 11))


class Cluster:
    """A scheduler and its workers, started as the manual says."""

    def __init__(self, folder):
        self.folder, self.workers = folder, []
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "address")
        while not (folder / "address").exists() or not (folder / "address").stat().st_size:
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads((folder / "address").read_text())["address"]

    def _start(self, *words):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *loopback],
            cwd=self.folder,
            env=ENVIRONMENT,
            stderr=subprocess.DEVNULL,
        )

    def start_worker(self):
        self.workers.append(self._start("worker", self.address, "--nthreads=1", "--no-nanny"))

    def living_workers(self):
        return [worker for worker in self.workers if worker.poll() is None]

    @contextmanager
    def two_workers(self):
        for _ in range(2 - len(self.living_workers())):
            self.start_worker()
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client

    def kill_at_task(self, count, victim=None, everyone=False):
        """Have one worker kill itself, or another process, as it starts its count-th task."""

        class Killer(WorkerPlugin):  # local, so that it is pickled by value
            started = 0

            def transition(self, key, start, finish, **details):
                self.started += finish == "executing"
                if finish == "executing" and self.started == count and os.getpid() in chosen:
                    os.kill(victim or os.getpid(), 9)

        with self.two_workers() as client:
            chosen = [worker.pid for worker in self.living_workers()[: 1 + everyone]]
            client.register_plugin(Killer(), name="killer")

    def stop(self):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.stop()


def test_a_batch_survives_a_lost_worker(run, cluster, here):
    for n in range(60):
        save(f"in/{n}.png", image=np.roll(PICTURE, n))
    (here / "in/broken.png").touch()
    cluster.kill_at_task(2)
    error, closing = run(f"cfed in -o out --scheduler {cluster.address}", status=1).errors
    assert "broken.png: the file is empty" in error
    assert "60 images written" in closing
    assert len(cluster.living_workers()) == 1
    for n in range(60):
        assert_draws(f"out/{n}-edges.png", fe.cfed(np.roll(PICTURE, n)))


def test_a_table_is_the_same_from_a_cluster(run, cluster):
    save("in/a.png", "in/=b.png")
    here = run("measure segments in").out
    with cluster.two_workers():
        assert run(f"measure segments in --scheduler {cluster.address}").out == here
    assert len(here.splitlines()) > 2


def test_a_video_runs_on_a_worker(run, cluster):
    fe.io.write_frames("a.mkv", [PICTURE] * 3)
    with cluster.two_workers():
        run(f"entropy a.mkv -o out --scheduler {cluster.address}")
    assert_draws("out/a-edges-000003.png", fe.entropy_edges(PICTURE))


def test_a_large_image_survives_a_lost_worker(run, cluster):
    tifffile.imwrite("a.tif", LARGE, tile=(128, 128), compression="zlib")
    cluster.kill_at_task(40)
    words = f"a.tif --max-pixels 70000 --scheduler {cluster.address}"
    assert run(f"entropy {words}").errors == []
    assert len(cluster.living_workers()) == 1
    assert_draws("a-edges.tif", fe.entropy_edges(LARGE))
    assert files() == ["a-edges.tif", "a.tif"]

    run(f"cfed {words} -o out.zarr")
    np.testing.assert_array_equal(zarr.open_array("out.zarr")[...] == 0, fe.cfed(LARGE))


def test_losing_the_last_worker_gets_a_line_and_a_new_one_finishes(run, cluster, monkeypatch):
    def say(line):
        lines.append(line)
        cluster.start_worker()

    lines = []
    save(*(f"in/{n}.png" for n in range(20)))
    monkeypatch.setattr(batch, "say", say)
    monkeypatch.setattr(_cluster, "_WATCH_SECONDS", 0.1)
    cluster.kill_at_task(2, everyone=True)
    run(f"cfed in -o out -q --scheduler {cluster.address}")
    assert len(list(Path("out").glob("*.png"))) == 20
    assert lines == [f"lost the last worker; waiting for another to join {cluster.address}"]


def test_one_ordinary_file(run, cluster):
    save("a.png")
    with cluster.two_workers():
        run(f"cfed a.png --scheduler {cluster.address}")
    assert_draws("a-edges.png", fe.cfed(PICTURE))


def test_a_cluster_that_cannot_load_the_work_gets_one_line(run, cluster, monkeypatch):
    class Missing:
        def __reduce__(self):
            return unpickle_only_here, (os.getpid(),)

    def unpickle_only_here(process):  # local, so that it is pickled by value
        return __import__("os" if os.getpid() == process else "a_newer_fuzzyedge").sep

    save("a.png", "b.png")
    monkeypatch.setattr(batch, "Recipe", lambda kind, options: Recipe(kind, Missing()))
    with cluster.two_workers():
        (line,) = run(f"cfed a.png b.png --scheduler {cluster.address}", status=1).errors
    assert "install the same fuzzyedge" in line


def test_a_lost_scheduler_gets_one_line(run, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 2)
    save(*(f"in/{n}.png" for n in range(200)))
    doomed = Cluster(tmp_path_factory.mktemp("doomed"))
    try:
        doomed.kill_at_task(2, doomed.scheduler.pid)
        (line,) = run(f"cfed in -o out --scheduler {doomed.address}", status=1).errors
    finally:
        doomed.stop()
    assert f"lost the Dask scheduler at {doomed.address}" in line


def test_an_unreachable_scheduler_gets_one_line(run, monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 0.3)
    save("a.png")
    with socket.socket() as deaf:  # bound, so that nothing else can be listening there
        deaf.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*deaf.getsockname())
        errors = run(f"cfed a.png --scheduler {address}", status=1).errors
        assert errors == [f"fuzzyedge: no Dask scheduler answers at {address}"]
        run(f"cfed a.png --scheduler {address.replace('tcp', 'post')}", status=2)
    assert files() == ["a.png"]
