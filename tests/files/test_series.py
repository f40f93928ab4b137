"""A series of numbered frames is replaced whole or not at all, and only by its own clip."""

import os
import signal
import threading
from pathlib import Path

import pytest

import fuzzyedge as fe
from fuzzyedge._files import disk
from tests.cli.support import files, save
from tests.files.video.clips import gray_clip, moving

FRAMES = moving(4)


def contents(folder="out"):
    return {name: Path(folder, name).read_bytes() for name in files(folder)}


def at_rename(monkeypatch, number, act):
    """Act once, just before a frame enters or leaves the folder `out` for the nth time."""
    replace, seen = os.replace, []

    def counting(source, target):
        if "out" in (Path(source).parent.name, Path(target).parent.name):
            seen.append(source)
            if len(seen) == number:
                act()
        replace(source, target)

    monkeypatch.setattr(os, "replace", counting)


@pytest.mark.parametrize("number", range(1, 8))
def test_an_error_among_the_renames_leaves_the_old_series(here, monkeypatch, number):
    def fail():
        raise PermissionError

    fe.io.write_frames("out/", FRAMES)
    before = contents()
    at_rename(monkeypatch, number, fail)
    with pytest.raises(PermissionError):
        fe.io.write_frames("out/", ~FRAMES[:3])
    assert (contents(), len(os.listdir("out"))) == (before, 4)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("number", [1, 4, 6])
def test_ctrl_c_among_the_renames_leaves_the_new_series(run, monkeypatch, number):
    run(f"cfed {gray_clip('a.mkv', FRAMES)} -o out/")
    run(f"cfed {gray_clip('a.mkv', FRAMES[1:])} -o new/")
    at_rename(monkeypatch, number, lambda: os.kill(os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        run("cfed a.mkv -o out/", status=130)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert contents() == contents("new")


def test_a_process_that_is_ended_waits_for_the_renames(here, monkeypatch):
    def end():
        ending.start()
        ending.join(0.1)

    monkeypatch.setattr(disk, "_abandoned", threading.Event())
    ending = threading.Thread(target=disk.abandon_temporaries)
    fe.io.write_frames("new/", ~FRAMES)
    fe.io.write_frames("out/", FRAMES)
    at_rename(monkeypatch, 6, end)
    fe.io.write_frames("out/", ~FRAMES)
    ending.join()
    assert contents() == contents("new")


def test_a_clip_owns_only_its_own_frames(run):
    run(f"cfed {gray_clip('a.mkv', FRAMES)} -o out/")
    if os.path.exists("A.mkv"):
        pytest.skip("the file system ignores case")
    save("b.png")
    run("cfed b.png -o out/A-edges-20240101.png")
    before = contents()
    run(f"cfed {gray_clip('A.mkv', FRAMES[:2])} -o out/")
    assert before.items() <= contents().items()
    assert len(contents()) == len(before) + 2


def test_a_frame_that_is_an_input_is_not_replaced(run):
    run(f"cfed {gray_clip('a.mkv', FRAMES)} -o out/")
    before = contents()
    run("cfed a.mkv -o out/ --mask out/a-edges-000002.png")
    assert before.items() < contents().items()


@pytest.mark.parametrize(
    ("suffix", "lost"),
    [("png", [1]), ("png", [2]), ("png", [4]), ("npy", [3, 4]), ("svg", [2, 3, 4])],
)
def test_a_series_that_lacks_frames_is_drawn_again(run, suffix, lost):
    run(words := f"cfed {gray_clip('a.mkv', FRAMES)} -o out/ --format {suffix} --skip-existing")
    before = contents()
    assert "1 already there" in run(words).errors[0]
    for number in lost:
        os.unlink(f"out/a-edges-00000{number}.{suffix}")
    assert run(words).errors == []
    assert contents() == before
