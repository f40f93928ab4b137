"""Folders and wildcards: every image is drawn, and nothing is lost."""

import errno
import glob
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyedge as fe
from fuzzyedge._batch.folders import expand
from fuzzyedge._files import disk
from fuzzyedge._files.formats import png
from fuzzyedge.cli import main
from fuzzyedge.io import read
from tests.cli.support import ENVIRONMENT, OUTPUT_SUFFIXES, assert_draws, files, save
from tests.files.makers import MAKERS, PICTURE

EDGES = fe.cfed(PICTURE)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files or signals")


@pytest.mark.parametrize("threads", [1, 3])
def test_a_folder_means_its_images(run, here, threads):
    save("in/a.png", "in/b.bmp", "in/deeper/c.png")
    MAKERS["IM0001"](here / "in/1.2.840.7")
    np.save("in/list.npy", [1, 2])
    for name in ("Thumbs.db", ".DS_Store", "._a.png", "a.txt", "broken.jpg"):
        (here / "in" / name).write_text("BM is not a picture")
    broken, closing = run(f"cfed in -o out --threads {threads}", status=1).errors
    assert f"in{os.sep}broken.jpg: not a PNG" in broken
    assert "3 images written" in closing
    assert closing.endswith("1 failed, 5 other files passed over")
    assert files("out") == ["1.2.840.7-edges.png", "a-edges.png", "b-edges.png"]
    assert_draws("out/b-edges.png", EDGES)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("in --recursive", ["a-edges.png", "x/b-edges.png", "x/y/c-edges.png"]),
        ("in/*.png", ["a-edges.png"]),
        ("in/**/*.bmp", ["b-edges.png", "c-edges.png"]),
        ("in/**/*.bmp --recursive", ["x/b-edges.png", "x/y/c-edges.png"]),
        ("in/a.png ./in/a.png in", ["a-edges.png"]),
        ("in/a.png --invert in/x/b.bmp --format tif", ["a-edges.tif", "b-edges.tif"]),
        ("[2020]/*.png", ["d[1]-edges.png"]),
        ("[2020]/d[1].png", ["d[1]-edges.png"]),
    ],
)
def test_trees_and_wildcards(run, words, expected):
    save("in/a.png", "in/x/b.bmp", "in/x/y/c.bmp", "[2020]/d[1].png")
    run(f"cfed {words} -o out")
    assert files("out") == expected


def test_finding_nothing_is_an_error(run):
    save("in/deeper/a.png")
    assert "--recursive" in run("cfed in", status=1).errors[0]
    assert run("cfed in/*.jpg", status=1).errors == ["fuzzyedge: in/*.jpg: no file matches"]


def test_two_inputs_never_share_an_output(run):
    save("x/a.bmp", "x/a.png", "x/B.png", "x/b.bmp", "x/c.png", "y/c.png", "z/y/c.png")
    run("cfed x y z/y -o out")
    stems = ["B.png", "a.bmp", "a.png", "b.bmp", "x-c.png", "y-c.png-2", "y-c.png"]
    assert files("out") == [f"{stem}-edges.png" for stem in stems]


@settings(max_examples=30)
@given(
    st.sets(
        st.tuples(
            st.sampled_from(["x", "y"]),
            st.sampled_from(["a", "a-edges", "a.png", "a.png-edges", "x-a.png", "x-a.png-edges"]),
            st.sampled_from([".png", ".pgm"]),
        ),
        min_size=1,
    ),
    st.booleans(),
)
def test_whatever_the_names_nothing_is_lost(names, gathered):
    with tempfile.TemporaryDirectory() as root:
        paths = [Path(root, folder, stem + suffix) for folder, stem, suffix in names]
        save(*paths, image=PICTURE[:5, :5])
        before = [path.read_bytes() for path in paths]
        words = ["cfed", "-q", "--recursive", root, *["-o", f"{root}/x"] * gathered]
        for _ in range(2):
            assert main(words) == 0
            assert [path.read_bytes() for path in paths] == before
            assert len(files(root)) == 2 * len(paths)


@pytest.mark.parametrize("suffix", OUTPUT_SUFFIXES)
@pytest.mark.parametrize("output", ["", "-o in/out"])
def test_a_second_run_passes_over_the_first_ones_drawings(run, suffix, output):
    save("in/a.png", "in/cliff-edges.bmp")
    run(f"cfed in --recursive --format {suffix} {output}")
    first = files()
    (closing,) = run(f"cfed in --recursive --format {suffix} {output}").errors
    assert "2 images written" in closing
    assert closing.endswith("2 earlier outputs passed over")
    assert files() == first


def test_drawings_that_a_shell_lists_are_passed_over_unless_alone(run):
    save("a.png")
    run("cfed a.png")
    run("cfed a-edges.png a.png")
    assert files() == ["a-edges.png", "a.png"]
    run("cfed a-edges.png")
    assert "a-edges-edges.png" in files()


def test_skip_existing_resumes(run, here):
    save("in/a.png", "in/b.png")
    np.save("in/pages.npy", [PICTURE] * 2)
    run("cfed in")
    os.remove("in/b-edges.png")
    os.utime("in/a-edges.png", (5e9, 5e9))
    (closing,) = run("cfed in --skip-existing").errors
    assert "1 image written" in closing
    assert "2 already there" in closing
    assert (here / "in/a-edges.png").stat().st_mtime == 5e9
    assert_draws("in/b-edges.png", EDGES)


@posix_only
def test_links_pipes_and_loops(run):
    save("in/a.png")
    os.symlink("in/a.png", "alias.png")
    run("cfed in/a.png -o alias.png", status=2)
    os.symlink("a.png", "in/a-edges.png")
    os.symlink(".", "in/loop")
    os.mkfifo("in/pipe.png")
    assert run("cfed in --recursive").errors[0].endswith("1 other file passed over")
    np.testing.assert_array_equal(read("in/a.png"), PICTURE)


@posix_only
def test_a_link_to_itself_is_one_other_file(run):
    save("in/a.png")
    os.symlink("self", "in/self")
    for words in ("in", "in --recursive", "in/*", "in/**"):
        assert "1 other file passed over" in run(f"cfed {words} -o out").errors[0]
        assert files("out") == ["a-edges.png"]


@posix_only
@pytest.mark.parametrize("words", ["**/*.png", "**", "**/", "in/**/**/*.png", ". --recursive"])
def test_links_that_form_loops_give_each_image_once(run, words):
    save("in/x/a.png", "in/y/b.png")
    os.symlink("..", "in/x/up")
    os.symlink("..", "in/y/up")
    assert "2 images written" in run(f"cfed {words}").errors[0]
    assert sorted(os.listdir("in/x")) == ["a-edges.png", "a.png", "up"]


@pytest.mark.parametrize(
    "pattern", ["**", "**/", "in/**", "**/*.png", "*/**/y/*", "**/x/**/*.bmp", "in/**b.*", "no/**"]
)
def test_without_loops_a_wildcard_matches_what_glob_does(here, pattern):
    save("a.png", "in/x/b.bmp", "in/x/y/c.bmp", "in/[1]/d.png", "in/.hidden/e.png", "in/b.png")
    expected = filter(os.path.isfile, glob.glob(pattern, recursive=True))
    assert list(filter(os.path.isfile, expand(pattern))) == sorted(expected)


def test_a_file_system_without_inode_numbers_loses_nothing(run, monkeypatch):
    save("in/a.png", "in/x/b.png", "in/y/c.png", "old.png")
    true_stat = os.stat

    def stat(*arguments, **options):
        found = true_stat(*arguments, **options)
        times = {"st_mtime_ns": found.st_mtime_ns}
        return os.stat_result((found.st_mode, 0, *found[2:]), times)

    monkeypatch.setattr(os, "stat", stat)
    for _ in range(2):
        assert "3 images written" in run("cfed in --recursive -o out").errors[0]
    assert files("out") == ["a-edges.png", "x/b-edges.png", "y/c-edges.png"]
    run("cfed in/a.png -o old.png")
    run("cfed in/a.png -o in/x/../a.png", status=2)


@posix_only
def test_a_name_is_text(run, here):
    (here / "in").mkdir()
    (here / "in/\x1b[2J\n\u202e.png").touch()
    assert run("cfed in", status=1).errors[0] == (
        r"fuzzyedge: in/\x1b[2J\n\u202e.png: the file is empty"
    )
    save("-é %s.png")
    run("cfed --", "-é %s.png")
    assert_draws("-é %s-edges.png", EDGES)


def test_a_full_disk_stops_the_batch_and_leaves_no_half_file(run, monkeypatch):
    save(*(f"in/{n:02}.png" for n in range(30)))
    encode, room = png.write, iter(range(3))

    def encode_until_full(file, *arguments):
        if next(room, None) is None:
            file.write(b"half")
            raise OSError(errno.ENOSPC, "full")
        encode(file, *arguments)

    monkeypatch.setattr(png, "write", encode_until_full)
    error, closing = run("cfed in -o out --threads 2", status=1).errors
    assert "cannot write: no space left" in error
    assert "left undone" in closing
    assert len(files("out")) == 3
    for name in files("out"):
        assert_draws(f"out/{name}", EDGES)


def test_a_read_only_folder_gets_one_line_and_the_others_go_on(run, monkeypatch):
    save(*(f"in/locked/{n}.png" for n in range(9)), "in/open/a.png")

    def guarded_open(path, mode, buffering):  # permission bits would not bind an administrator
        if "locked" in path and mode != "rb":
            raise PermissionError(errno.EACCES, "denied", path)
        return open(path, mode, buffering)

    monkeypatch.setattr(disk, "open", guarded_open, raising=False)
    error, closing = run("cfed in --recursive", status=1).errors
    assert "-edges.png: cannot write: permission denied" in error
    assert closing.endswith("9 failed")
    assert_draws("in/open/a-edges.png", EDGES)


def test_one_locked_output_does_not_close_its_folder(run, monkeypatch):
    save(*(f"in/{n}.png" for n in range(5)))
    run("cfed in -o out")
    replace = os.replace

    def replace_as_windows_does(source, target):
        if target.endswith("1-edges.png"):
            raise PermissionError(errno.EACCES, "Access is denied", source, 5, target)
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace_as_windows_does)
    error, closing = run("cfed in -o out --hi 20 --threads 1", status=1).errors
    assert error.endswith("cannot write: permission denied; is it open in another program?")
    assert "4 images written" in closing
    assert len(files("out")) == 5
    assert_draws("out/4-edges.png", fe.cfed(PICTURE, hi=20))


def test_a_file_in_a_folders_place_fails_only_that_folder(run, here):
    save("in/x/a.png", "in/x/b.png", "in/y/c.png", "out/other.png")
    (here / "out/x").touch()
    _, closing = run("cfed in --recursive -o out --threads 1", status=1).errors
    assert closing.endswith("2 failed")
    assert_draws("out/y/c-edges.png", EDGES)


@pytest.mark.parametrize("limit", ["", "--max-pixels 400000"])
def test_a_full_disk_under_zarr_gets_one_line_and_leaves_nothing(here, limit):
    np.save("a.npy", np.tile(PICTURE, (40, 30)))
    program = """if True:
        import asyncio, errno, sys, zarr
        from fuzzyedge.cli import main
        store = zarr.storage.LocalStore.set

        async def store_on_a_full_disk(self, key, value):
            if key == "c/0/0":
                raise OSError(errno.ENOSPC, "full")
            await asyncio.sleep(0 if key == "zarr.json" else 0.1)
            await store(self, key, value)

        zarr.storage.LocalStore.set = store_on_a_full_disk
        sys.exit(main())
    """
    words = [sys.executable, "-c", program, *f"cfed a.npy -o b.zarr {limit}".split()]
    ended = subprocess.run(words, env=ENVIRONMENT, capture_output=True, text=True)
    assert ended.stderr == "fuzzyedge: b.zarr: cannot write: no space left on device\n"
    assert (ended.returncode, os.listdir()) == (1, ["a.npy"])


def test_the_progress_bar_needs_a_terminal(run, monkeypatch):
    save("in/a.png", "in/b.png")
    assert len(run("cfed in").errors) == 1
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert any("0/2" in line and "file/s" in line for line in run("cfed in").errors)
    assert run("cfed in --quiet").errors == []


def test_a_users_own_picture_beside_the_input_is_kept(run, here):
    fe.io.write("a.jpg", PICTURE)
    fe.io.write("a-edges.png", PICTURE)
    for _ in range(2):
        run("cfed a.jpg")
    assert {path.name for path in here.iterdir()} == {"a.jpg", "a-edges.png", "a.jpg-edges.png"}
    assert (fe.io.read("a-edges.png") == PICTURE).all()


def test_a_heic_photograph_is_not_taken_for_litter(run, here):
    fe.io.write("a.png", PICTURE)
    (here / "IMG_1.HEIC").write_bytes(b"\0\0\0\x18ftypheic" + bytes(99))
    assert "IMG_1.HEIC: the file is a HEIC image" in run("cfed .", status=1).errors[0]
    assert (here / "a-edges.png").exists()


def test_enhancements_can_be_chained_over_folders(run, here):
    fe.io.write("a.png", PICTURE)
    run("enhance equalize . -o first/")
    run("enhance complement first -o second/")
    (result,) = (here / "second").iterdir()
    assert (fe.io.read(result) == 255 - fe.transforms.equalize(PICTURE)).all()
