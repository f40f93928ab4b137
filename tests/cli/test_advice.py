"""A useless drawing gets one line with a cure that works, and an ordinary one gets none."""

import re

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage import data

import fuzzyedge as fe
from fuzzyedge._files.formats.tiff import chunks
from fuzzyedge._files.pages import Doubt
from fuzzyedge._pipeline.ranges import with_ranges
from fuzzyedge.cli._commands import advice
from fuzzyedge.cli._commands.detectors import DETECTORS
from fuzzyedge.io import read
from tests.cli.support import save
from tests.files.makers import PICTURE

Y, X = np.ogrid[:160, :240]
LABELS = ((np.hypot(Y - 80, X - 60) < 40) + 2 * (np.hypot(Y - 70, X - 170) < 45)).astype(np.uint8)
SCENE = np.uint8([40, 220, 160])[LABELS]
OUTLINES = ndimage.morphological_gradient(LABELS, 2) > 0
NOISE = np.random.default_rng(1).normal(0, 1, SCENE.shape)
NIGHT = (SCENE * 0.05 + NOISE / 2).clip(0).astype(np.uint8)
NIGHT[5, 5] = 255

CASES = {
    "mask": (np.minimum(LABELS, 1), "nearly blank: it seems to be a mask"),
    "labels": (LABELS, "nearly blank: it seems to be a mask"),
    "night": (NIGHT, "nearly blank: the picture is dark"),
    "faint": (SCENE * np.uint16(8) + 20000, "fills little of its range"),
    "floats": (SCENE / np.float32(20) + 140, "fills little of its range"),
    "soft": (ndimage.gaussian_filter(SCENE, 7), "nearly blank: its edges seem to be soft"),
    "noisy": ((SCENE + 22 * NOISE).clip(0, 255).astype(np.uint8), "saturated: the picture seems"),
    "colours": (np.uint8([[0, 130, 0], [255, 0, 0], [255, 0, 0]])[LABELS], "in colour"),
}


def advice_in(result):
    return [line for line in result.errors if re.search("nearly blank|saturated", line)]


def shows_the_outlines(path):
    edges = read(path) == 0
    found = (ndimage.distance_transform_edt(~edges)[OUTLINES] <= 3).mean()
    return found > 0.8 and edges.mean() < 0.15


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", DETECTORS)
def test_each_cure_that_is_named_works(run, name, case):
    pixels, cause = CASES[case]
    tifffile.imwrite("a.tif", pixels)
    lines = advice_in(result := run(f"{name} a.tif"))
    if not lines:
        assert name != "cfed"
        assert 0.001 < (read("a-edges.png") == 0).mean() < 0.25
        return
    assert len(result.errors) == 1
    assert cause in lines[0]
    for cure in lines[0].partition("; try ")[2].split(" or "):
        words = cure.strip("'").split()[1] if cure.startswith("'fuzzyedge") else f"{name} {cure}"
        assert advice_in(run(f"{words} a.tif -o cured.png")) == []
        assert shows_the_outlines("cured.png"), words


@pytest.mark.parametrize("flags", ["--graded", "--invert", "--link", "-o a.svg", "-v"])
def test_whatever_is_made_of_the_edges(run, flags):
    for case in ("mask", "noisy"):
        save("a.png", image=CASES[case][0])
        (line,) = run(f"cfed a.png {flags}").errors
        assert CASES[case][1] in line


@pytest.mark.parametrize("case", CASES)
def test_a_streamed_image_gets_the_same_line(run, monkeypatch, case):
    tifffile.imwrite("a.tif", CASES[case][0], tile=(64, 64))
    whole = run("cfed a.tif -o out.tif").errors
    assert run("cfed a.tif -o out.zarr --max-pixels 20000").errors == whole != []


def test_a_streamed_image_is_searched_for_its_picture(run, monkeypatch):
    monkeypatch.setattr(advice, "_WINDOW", 128)
    np.save("a.npy", np.pad(LABELS, ((500, 0), (0, 700))))
    assert "a mask" in run("cfed a.npy --max-pixels 200000").errors[0]


def test_an_ordinary_streamed_image_is_read_once(run, monkeypatch):
    def read_region(*arguments):
        regions.append(repr(arguments[-1]))
        return original(*arguments)

    regions, original = [], chunks._read_region
    monkeypatch.setattr(chunks, "_read_region", read_region)
    tifffile.imwrite("a.tif", SCENE, tile=(64, 64))
    assert run("cfed a.tif --max-pixels 20000").errors == []
    assert len(regions) == len(set(regions)) > 1


def test_the_readers_doubt_is_passed_on(run, monkeypatch):
    def with_doubt(*arguments):
        for page in with_ranges(*arguments):
            yield page._replace(metadata=page.metadata._replace(doubt=Doubt.POOR_WINDOW))

    monkeypatch.setattr("fuzzyedge._pipeline.run.with_ranges", with_doubt)
    save("a.png", image=0 * SCENE)
    save("b.png", image=SCENE)
    assert run("cfed a.png").errors[0].endswith("little of the picture; --range image replaces it")
    assert run("cfed b.png").errors == []


def test_options_and_ranges_that_leave_nothing(run):
    save("a.png", image=SCENE)
    assert "too strict; try the defaults" in run("canny a.png --high 5000").errors[0]
    assert "try --range auto" in run("cfed a.png --range 500 900").errors[0]


def test_a_stack_is_judged_as_a_whole(run):
    np.save("masks.npy", [0 * LABELS, 0 * LABELS, 0 * LABELS, LABELS, 0 * LABELS])
    assert "a mask" in run("cfed masks.npy").errors[0]
    np.save("scan.npy", [SCENE, NIGHT, SCENE])
    assert run("cfed scan.npy").errors == []


def test_a_long_batch_stops_its_trials(run, monkeypatch):
    monkeypatch.setattr("fuzzyedge._batch.schedule.MOST_ADVISED", 3)
    save(*(f"{number}.png" for number in range(6)), image=PICTURE // 16)
    assert "at least 3 drawings are" in run("cfed . --threads 1").errors[0]
    assert "fuzzyedge: 6 drawings are" in run("cfed . --threads 1 --verbose").errors[-2]


def test_a_batch_gets_one_line_with_a_count(run):
    save(*(f"in/mask{n:02}.png" for n in range(12)), image=LABELS)
    save("in/good.png", image=SCENE)
    line, _ = run("cfed in").errors
    assert "12 drawings are nearly blank, such as that of in" in line
    assert "mask00.png: it seems to be a mask" in line
    save("in/noisy.png", image=CASES["noisy"][0])
    assert "13 drawings are nearly blank or saturated" in run("cfed in").errors[0]
    assert len(advice_in(run("cfed in -v"))) == 14
    assert run("cfed in -q").errors == []


@pytest.mark.parametrize("name", DETECTORS)
def test_a_picture_that_is_rightly_empty_or_busy_gets_no_word(run, name):
    save("in/flat.png", image=0 * SCENE)
    save("in/dot.png", image=np.pad(SCENE[60:100, :40], 600, "constant", constant_values=40))
    save("in/tiny.png", image=LABELS[38:44, 50:60])
    for picture in ("camera", "astronaut", "coins", "page", "moon"):
        save(f"in/{picture}.png", image=getattr(data, picture)())
    assert advice_in(run(f"{name} in")) == []


def test_nor_does_a_texture_or_a_noisy_empty_field(run):
    save("in/gravel.png", image=data.gravel())
    save("in/field.png", image=(100 + 2 * NOISE).astype(np.uint8))
    assert fe.cfed(data.gravel()).mean() > 0.25
    assert advice_in(run("cfed in")) == []


def test_nor_do_real_frames(run, data_folder):
    assert advice_in(run("cfed -o out", data_folder / "frames")) == []
