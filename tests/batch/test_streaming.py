"""Streamed images give the in-memory drawing. A low --max-pixels makes small ones stream."""

import io
import os
import sys

import numpy as np
import pytest
import tifffile
import zarr
from skimage import data

import fuzzyedge as fe
from fuzzyedge.cli._commands.detectors import DETECTORS
from fuzzyedge.io import read
from tests.cli.support import assert_draws, files, save

COLOR = data.astronaut()[:300, 100:431]
GRAY = np.ascontiguousarray(COLOR[..., 1])
DEEP = GRAY.astype(np.uint16) * 257
STACK = np.stack([GRAY, 255 - GRAY, GRAY // 2, GRAY[::-1], GRAY // 3])
TILED = {"tile": (64, 48), "compression": "zlib"}
STREAM = "--max-pixels 40000"


def assert_streams_alike(run, words):
    whole = run(f"{words} -o whole.tif")
    assert run(f"{words} -o streamed.tif {STREAM}") == whole
    assert read("whole.tif").min() < 255
    np.testing.assert_array_equal(read("streamed.tif"), read("whole.tif"), strict=True)
    with tifffile.TiffFile("streamed.tif") as tiff:
        assert tiff.pages.first.is_tiled != tiff.is_imagej
    assert not [name for name in os.listdir() if name.startswith(".")]


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (GRAY, TILED),
        (GRAY, {"rowsperstrip": 7, "compression": "lzw", "predictor": True}),
        (DEEP, {"byteorder": ">"}),
        (DEEP, {"photometric": "miniswhite", "bigtiff": True, **TILED}),
        (DEEP >> 4, TILED),
        (GRAY > 99, {"rowsperstrip": 20}),
        (np.where(GRAY > 240, np.nan, GRAY - 99.0), TILED),
        (COLOR, {"tile": (64, 64), "compression": "jpeg"}),
        (np.dstack([COLOR, GRAY]), TILED),
        (np.moveaxis(COLOR, 2, 0), {"photometric": "rgb", "planarconfig": "separate", **TILED}),
        (GRAY, {"colormap": np.arange(768, dtype=np.uint16).reshape(3, 256) * 80, **TILED}),
        (COLOR, {"extratags": [(274, "H", 1, 6, True)], **TILED}),
        (STACK, TILED),
        (STACK, {"imagej": True, "truncate": True}),
        (STACK, {"photometric": "minisblack", "planarconfig": "separate", **TILED}),
        (STACK, {}),
    ],
)
def test_every_tiff_layout(run, pixels, options):
    tifffile.imwrite("a.tif", pixels, **options)
    assert_streams_alike(run, "cfed a.tif")


@pytest.mark.parametrize(
    "pixels", [GRAY, np.asfortranarray(COLOR), DEEP.astype(">u2"), STACK[:4].reshape(2, 2, 300, -1)]
)
def test_npy(run, pixels):
    np.save("a.npy", pixels)
    assert_streams_alike(run, "cfed a.npy")


@pytest.mark.parametrize(
    "words",
    [
        *DETECTORS,
        "entropy -v",
        "regions -v",
        "cfed --graded --smooth",
        "cfed --range image",
        "auto -v",
        "cfed --range auto -v",
        "cfed --link",
        "canny --gap 9",
    ],
)
def test_every_detector(run, words):
    tifffile.imwrite("a.tif", COLOR, **TILED)
    assert_streams_alike(run, f"{words} a.tif")


def test_each_page_is_fitted_and_masked(run):
    np.save("a.npy", STACK[:2])
    save("mask.png", image=GRAY < 250)
    whole = run("regions a.npy -v --mask mask.png -o whole.tif")
    assert run("regions a.npy -v --mask mask.png -o streamed.tif --max-pixels 100000") == whole
    assert "page 2: --crossovers" in whole.out
    np.testing.assert_array_equal(read("streamed.tif"), read("whole.tif"))


@pytest.mark.parametrize("limit", ["", STREAM])
@pytest.mark.parametrize("version", [2, 3])
def test_zarr_in_and_out(run, limit, version):
    zarr.create_array("a.zarr", data=STACK[:2], chunks=(1, 100, 170), zarr_format=version)
    for _ in range(2):
        run(f"cfed a.zarr/ -o out.zarr {limit}")
        drawing = zarr.open_array("out.zarr")[...]
        np.testing.assert_array_equal(drawing, np.where(fe.cfed(STACK[:2]), 0, 255))
    assert sorted(os.listdir()) == ["a.zarr", "out.zarr"]


@pytest.mark.parametrize("name", ["a.npy", "a.tif"])
def test_a_stack_of_small_pages_goes_to_zarr_in_chunks(run, name):
    stack = STACK[:4, :99, :99].reshape(2, 2, 99, 99)
    np.save("a.npy", stack)
    tifffile.imwrite("a.tif", stack, photometric="minisblack")
    run(f"cfed {name} -o out.zarr --max-pixels 20000")
    edges = fe.cfed(stack if name == "a.npy" else stack.reshape(4, 99, 99))
    np.testing.assert_array_equal(zarr.open_array("out.zarr")[...] == 0, edges, strict=True)


def test_the_finest_level_of_a_pyramid_is_taken_and_a_group_is_never_replaced(run):
    levels = [{"datasets": [{"path": "fine"}, {"path": "coarse"}]}]
    group = zarr.create_group("a.zarr", attributes={"ome": {"multiscales": levels}})
    group.create_array("fine", data=GRAY)
    group.create_array("coarse", data=GRAY[::2, ::2])
    run("cfed a.zarr")
    assert_draws("a-edges.png", fe.cfed(GRAY))
    before = files()
    run("cfed a.zarr/fine -o a.zarr", status=2)
    run("cfed a.zarr -o a.zarr/fine/zarr.json --format png", status=2)
    assert "not replaced" in run("cfed a-edges.png -o a.zarr", status=1).errors[0]
    assert files() == before


def test_a_large_file_in_a_batch_becomes_a_tiff(run):
    save("in/small.png", image=GRAY[:50])
    np.save("in/large.npy", GRAY)
    run(f"cfed in {STREAM}")
    assert_draws("in/large-edges.tif", fe.cfed(GRAY))
    assert run(f"cfed in {STREAM}").errors[0].endswith("2 earlier outputs passed over")


def test_a_damaged_tile_leaves_nothing(run, here):
    tifffile.imwrite("a.tif", GRAY, **TILED)
    with open("a.tif", "r+b") as file:
        file.seek(-3000, io.SEEK_END)
        file.write(bytes(2000))
    for suffix in ("tif", "zarr"):
        (line,) = run(f"cfed a.tif -o out.{suffix} {STREAM}", status=1).errors
        assert "a.tif: damaged" in line
    assert os.listdir() == ["a.tif"]


def test_what_cannot_be_streamed_is_refused_with_the_reason(run, monkeypatch):
    tifffile.imwrite("strip.tif", GRAY, compression="zlib", rowsperstrip=300)
    assert "one strip" in run(f"cfed strip.tif {STREAM}", status=1).errors[0]
    zarr.create_array("vast.zarr", shape=(10**9, 10**9), chunks=(99, 99), dtype="u1")
    assert "limit for streaming" in run("cfed vast.zarr", status=1).errors[0]
    np.save("a.npy", GRAY)
    assert ".tif or .zarr" in run(f"cfed a.npy -o a.png {STREAM}", status=1).errors[0]
    save("a.png", image=GRAY)
    assert "only TIFF, NPY and Zarr" in run(f"cfed a.png {STREAM}", status=1).errors[0]
    monkeypatch.setitem(sys.modules, "dask.array", None)
    assert "'dask' extra" in run(f"cfed a.npy {STREAM}", status=1).errors[0]
