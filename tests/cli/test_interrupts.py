"""A signal ends the command soon, with one line and nothing half written."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

import fuzzyedge as fe
from tests.cli.support import ENVIRONMENT, assert_draws, files, save
from tests.files.makers import PICTURE

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
IMAGE = np.tile(PICTURE, (8, 6))

# Like a kernel, this hash lets other threads run, but lets no handler run before it returns.
STUCK_WHILE_WRITING = """if True:
    import hashlib, sys
    from fuzzyedge._files.formats import png
    from fuzzyedge.cli import main
    png.write = lambda *_: hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
    sys.exit(main())
"""

# Each process writes one file, and then waits for the file "signalled". So however late the test
# gets to send its signal, the batch is still under way.
HELD_AFTER_ONE_FILE = """if True:
    import itertools, os, sys, time
    from fuzzyedge._files.formats import png
    from fuzzyedge.cli import main
    write, calls = png.write, itertools.count()
    def held(*arguments):
        while next(calls) and not os.path.exists("signalled"):
            time.sleep(0.01)
        write(*arguments)
    png.write = held
    sys.exit(main())
"""


@contextmanager
def launched(program, words, prepare):
    """Run the command through a program that tampers with it, and leave no process behind."""
    options = {"stderr": subprocess.PIPE, "env": ENVIRONMENT, "preexec_fn": prepare, "text": True}
    with subprocess.Popen([sys.executable, "-c", program, *words.split()], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def listen():
    """A test run in the background or under nohup would pass on its deafness."""
    os.setpgid(0, 0)
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def fill(count):
    save("in/0.png", image=IMAGE)
    for n in range(1, count):
        os.link("in/0.png", f"in/{n}.png")


def wait_for(pattern, here, process):
    while not any(here.glob(pattern)) and process.poll() is None:
        time.sleep(0.002)


@pytest.mark.parametrize(
    ("name", "times"),
    [("SIGINT", 1), ("SIGINT", 30), ("SIGTERM", 1), ("SIGHUP", 1), ("SIGKILL", 1)],
)
def test_an_interrupted_batch_leaves_whole_files_and_resumes(run, here, name, times):
    fill(70)  # enough to be forked
    send = os.kill if name in ("SIGTERM", "SIGKILL") else os.killpg
    with launched(HELD_AFTER_ONE_FILE, "cfed in -o out --threads 2", listen) as process:
        wait_for("out/*.png", here, process)
        for _ in range(times):
            send(process.pid, getattr(signal, name))
            time.sleep(0.001)
        (here / "signalled").touch()
        errors = process.communicate()[1].splitlines()
    done = list(here.glob("out/*.png"))
    assert 0 < len(done) < 70
    for path in done:
        assert_draws(path, fe.cfed(IMAGE))
    if name != "SIGKILL":
        assert (process.returncode, len(errors), len(files("out"))) == (130, 1, len(done))
        assert errors[0].startswith("fuzzyedge: interrupted")
    assert f"{len(done)} already there" in run("cfed in -o out --skip-existing").errors[0]
    assert len(list(here.glob("out/*.png"))) == 70


@pytest.mark.parametrize("count", [1, 3, 70], ids=["alone", "threads", "processes"])
def test_a_kernel_that_never_returns_does_not_hold_the_command(here, count):
    fill(count)
    with launched(STUCK_WHILE_WRITING, "cfed in -o out --threads 2", listen) as process:
        wait_for("out/.*.part", here, process)
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        (line,) = process.communicate(timeout=60)[1].splitlines()
    assert line.startswith("fuzzyedge: interrupted: 0 images written")
    assert (process.returncode, files("out")) == (130, [])


def test_under_nohup_a_hangup_is_ignored(here):
    fill(30)
    deafen = lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)  # noqa: E731
    with launched(HELD_AFTER_ONE_FILE, "cfed in -o out -q", deafen) as process:
        wait_for("out/*.png", here, process)
        process.send_signal(signal.SIGHUP)
        (here / "signalled").touch()
        process.communicate()
    assert (process.returncode, len(files("out"))) == (0, 30)


@pytest.mark.skipif(sys.platform != "linux", reason="batches are forked only on Linux")
def test_a_killed_worker_process_gets_one_line(here):
    fill(70)
    with launched(HELD_AFTER_ONE_FILE, "cfed in -o out --threads 2", listen) as process:
        wait_for("out/*.png", here, process)
        psutil.Process(process.pid).children()[0].kill()
        (line,) = process.communicate(timeout=60)[1].splitlines()
    assert process.returncode == 1
    assert "a worker process was killed" in line


def test_a_caller_keeps_its_own_handlers(run):
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = list(map(signal.getsignal, numbers))
    run("info")
    assert list(map(signal.getsignal, numbers)) == before
