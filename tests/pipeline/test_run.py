"""A file's pages pass through the command one at a time, and share one range."""

import os
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile

import fuzzyedge as fe
from fuzzyedge._batch import pool, task
from fuzzyedge._batch.jobs import Job
from fuzzyedge._batch.recipes import Recipe
from fuzzyedge._pipeline.pages import Result
from fuzzyedge._pipeline.run import Pipeline
from fuzzyedge.io import read
from tests.cli.support import assert_draws, files
from tests.files.makers import PICTURE, STACK, STACK_MAKERS, as_gray8

TWO_PAGES = f"--max-pixels {2 * PICTURE.size}"


@pytest.mark.parametrize("name", STACK_MAKERS)
def test_the_pixel_limit_is_on_a_page_and_not_on_the_file(run, name):
    STACK_MAKERS[name](Path(name), STACK)
    run(f"enhance complement {name} -o out.tif {TWO_PAGES}")
    np.testing.assert_array_equal(as_gray8(np.atleast_3d(read("out.tif", page=11))), ~STACK[11])


@pytest.mark.parametrize("output", ["a.gif", "a.webp", "a.dcm", "a.zarr", "-"])
def test_an_output_that_is_held_whole_counts_whole(run, output):
    tifffile.imwrite("in.tif", STACK)
    (line,) = run(f"enhance complement in.tif -o {output} {TWO_PAGES}", status=1).errors
    assert "too large: the sum of its 12 pages" in line
    assert files() == ["in.tif"]


@pytest.mark.parametrize("name", [name for name in STACK_MAKERS if name[-3:] not in ("gif", "ebp")])
def test_the_last_page_has_a_say_in_the_range(run, name):
    stack = STACK.astype(np.uint16)
    stack[-1] *= 16
    STACK_MAKERS[name](Path(name), stack)
    (line,) = run(f"cfed {name} -o out.tif {TWO_PAGES}").errors
    assert line.endswith("using --range 0 4095")
    assert_draws("out.tif", fe.cfed(stack, value_range=(0, 4095)))


def test_each_type_of_page_has_its_own_range(run):
    floats = STACK[:2] * np.float32([[[1]], [[-2]]])
    floats[1, 5, 5] = np.nan
    with tifffile.TiffWriter("a.tif") as tiff:
        for page in (*STACK[:9], floats[0], STACK[9], floats[1]):
            tiff.write(page)
    assert "NaN" in run("cfed a.tif").errors[0]
    edges = read("a-edges.tif") == 0
    ends = np.nanmin(floats), np.nanmax(floats)
    expected = fe.cfed(floats, value_range=ends, mask=np.isfinite(floats))
    np.testing.assert_array_equal(edges[[9, 11]], expected)
    np.testing.assert_array_equal(edges[[*range(9), 10]], fe.cfed(STACK[:10]))


def test_damage_in_a_late_page_leaves_the_old_output(run, here):
    tifffile.imwrite("a.tif", STACK, compression="zlib")
    with tifffile.TiffFile("a.tif") as tiff, open("a.tif", "r+b") as file:
        file.seek(tiff.pages[-1].dataoffsets[0])
        file.write(bytes(99))
    (here / "out.tif").write_text("old")
    (line,) = run("cfed a.tif -o out.tif", status=1).errors
    assert line.startswith("fuzzyedge: a.tif: damaged")
    assert (here / "out.tif").read_text() == "old"
    assert files() == ["a.tif", "out.tif"]


def test_an_interrupted_pool_stops_between_pages(here):
    tifffile.imwrite("a.tif", STACK)
    stop, seen = threading.Event(), []

    def operation(page):
        seen.append(page)
        if len(seen) == 3:
            stop.set()
        return Result(page.replaced_by(page.pixels))

    settings = task.Settings(Pipeline(operation), Recipe("edges"), threads=1, quiet=True)
    assert pool._process_group(stop, settings, [Job("a.tif", "out", (".tif",))] * 2) == []
    assert (len(seen), os.listdir()) == (3, ["a.tif"])


def test_a_long_file_shows_its_progress(run, monkeypatch):
    tifffile.imwrite("a.tif", STACK)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert run("cfed a.tif").errors == []
    monkeypatch.setattr(task, "_STREAM_ABOVE", STACK.size - 1)
    assert any("0/12" in line and "page/s" in line for line in run("cfed a.tif").errors)
    assert run("cfed a.tif -q").errors == []
