"""No ordinary file is refused for its range, and the command says which one it takes."""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile

import fuzzyedge as fe
from fuzzyedge.cli._commands.detectors import DETECTORS
from fuzzyedge.io import read
from tests.cli.support import assert_draws, save
from tests.files.makers import DEEP, MAKERS, PICTURE, TWELVE_BITS, save_dicom

HOUNSFIELD = PICTURE.astype(np.int16) * 8 - 1000
EXTENT = int(HOUNSFIELD.min()), int(HOUNSFIELD.max())


@pytest.mark.parametrize(
    ("pixels", "ends"),
    [
        (TWELVE_BITS, (0, 4095)),
        (PICTURE.astype(np.uint16), (0, 255)),
        (PICTURE.astype(np.float32), (0, 255)),
        (PICTURE / 250, (0, 1)),
        (HOUNSFIELD, EXTENT),
        (HOUNSFIELD / 1024, (EXTENT[0] / 1024, EXTENT[1] / 1024)),
        ((PICTURE > 99).astype(np.int64), (0, 1)),
    ],
)
def test_an_open_range_is_picked_and_can_be_passed_back(run, pixels, ends):
    tifffile.imwrite("a.tif", pixels)
    (line,) = run("cfed a.tif").errors
    assert line.endswith("using --range {} {}".format(*ends))
    assert_draws("a-edges.png", fe.cfed(pixels, value_range=ends))
    assert run(f"cfed {line.partition('using ')[2]} a.tif -o b.png").errors == []
    assert_draws("b.png", fe.cfed(pixels, value_range=ends))


@pytest.mark.parametrize(
    "pixels", [DEEP, PICTURE / 255, PICTURE > 99, 0 * DEEP, np.full((9, 9), -5.0)]
)
def test_a_usual_range_needs_no_word(run, pixels):
    np.save("a.npy", pixels)
    assert run("cfed a.npy").errors == []
    assert_draws(
        "a-edges.png", fe.cfed(pixels, value_range=(0, 1 if pixels.dtype != np.uint16 else 65535))
    )


def test_the_images_own_range(run):
    save("a.png", image=PICTURE // 8)
    run("cfed --range image a.png")
    assert_draws("a-edges.png", fe.cfed(PICTURE // 8, value_range="image"))


SOURCES = {
    "dark.png": lambda name: save(
        name, image=np.dstack([PICTURE // 8, PICTURE // 9, ~PICTURE // 7])
    ),
    "twelve.tif": lambda name: tifffile.imwrite(name, TWELVE_BITS),
    "heights.npy": lambda name: np.save(name, np.where(PICTURE > 240, np.nan, PICTURE / 7 - 99)),
    "maxval.pgm": lambda name: MAKERS["maxval-4095.pgm"](Path(name)),
    "ct.dcm": lambda name: save_dicom(name, HOUNSFIELD, RescaleSlope=1.5, RescaleIntercept=-7),
    "inverted.dcm": lambda name: save_dicom(name, 4095 - TWELVE_BITS, "MONOCHROME1"),
}


@pytest.mark.parametrize("name", DETECTORS)
def test_every_detector_takes_the_automatic_range(run, name):
    save("a.png", image=PICTURE // 8)
    assert run(f"{name} a.png --range auto").errors == []
    assert_draws("a-edges.png", DETECTORS[name].load()(PICTURE // 8, value_range="auto"))


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    "words",
    [
        "auto",
        "auto --preset quality --scale 2",
        "cfed --range auto --hi 30 --no-thin --link",
        "canny --range auto",
        "entropy --range auto",
        "regions --range auto",
    ],
)
def test_an_automatic_choice_can_be_passed_back(run, source, words):
    SOURCES[source](source)
    run(f"{words} {source} -o plain.png")
    flags = run(f"{words} {source} -v -o verbose.png").out.partition(": ")[2]
    assert re.search(r"--range -?\d\S* -?\d", flags)
    assert ("--scale" in flags) == words.startswith("auto")
    run(f"{words.split()[0]} {source} -o again.png {flags}")
    assert not read("plain.png").all()
    np.testing.assert_array_equal(read("verbose.png"), read("plain.png"))
    np.testing.assert_array_equal(read("again.png"), read("plain.png"))


@pytest.mark.parametrize("pixels", [TWELVE_BITS, HOUNSFIELD, PICTURE / np.float32(13) + 140])
def test_no_range_is_guessed_for_auto(run, pixels):
    tifffile.imwrite("a.tif", pixels)
    assert run("auto a.tif").errors == []
    assert_draws("a-edges.png", fe.auto_edges(pixels))


@pytest.mark.parametrize("pixels", [PICTURE // 8, PICTURE > 99, HOUNSFIELD])
@pytest.mark.parametrize("command", ["enhance adjust", "compare", "histogram"])
def test_the_other_commands_take_the_automatic_range(run, command, pixels):
    np.save("a.npy", pixels)
    run(f"{command} a.npy --range auto -o out.png")
    assert np.ptp(read("out.png")) > 60


def test_a_stated_range_is_not_second_guessed(run, here):
    (here / "dark.pgm").write_bytes(b"P5 99 64 4095\n" + PICTURE.astype(">u2").tobytes())
    (line,) = run("cfed dark.pgm").errors
    assert "dark.pgm: the drawing is nearly blank" in line
    assert read("dark-edges.png").all()


def test_a_given_range_is_in_the_files_own_values(run, here):
    MAKERS["maxval-4095.pgm"](here / "a.pgm")
    run("cfed a.pgm --range 0 4095")
    assert_draws("a-edges.png", fe.cfed(read("a.pgm")))


def test_a_given_range_replaces_a_dicoms_window(run):
    stored = (HOUNSFIELD + 1024).astype(np.int16)
    save_dicom("ct", stored, RescaleSlope=1, RescaleIntercept=-1024, WindowCenter=0, WindowWidth=9)
    assert run("cfed ct --range -1e3 1040").errors == []
    assert_draws("ct-edges.png", fe.cfed(PICTURE))


@pytest.mark.parametrize(
    ("stored", "photometric", "ends"),
    [(HOUNSFIELD, "MONOCHROME2", EXTENT), (4095 - TWELVE_BITS, "MONOCHROME1", (0, 4095))],
)
def test_a_dicom_that_uses_little_of_sixteen_bits(run, stored, photometric, ends):
    save_dicom("a", stored, photometric)
    assert run("cfed a").errors[0].endswith("using --range {} {}".format(*ends))
    shown = stored if photometric == "MONOCHROME2" else 4095 - stored
    assert_draws("a-edges.png", fe.cfed(shown, value_range=ends))


@pytest.mark.parametrize("gap", [np.s_[20:30, 40:60], np.s_[:]])
def test_missing_values_are_left_out(run, gap):
    pixels = PICTURE / 255
    pixels[gap] = np.nan
    tifffile.imwrite("a.tif", pixels)
    (line,) = run("cfed a.tif").errors
    assert "NaN" in line
    assert_draws("a-edges.png", fe.cfed(pixels, mask=np.isfinite(pixels)))


def test_a_large_batch_does_not_drown_in_notes(run):
    save(*(f"in/{n}.png" for n in range(20)), image=TWELVE_BITS)
    assert len(run("cfed in").errors) == 12
    assert len(run("cfed in -v").errors) == 21
    assert run("cfed in -q").errors == []


@pytest.mark.parametrize("pixels", [PICTURE * np.uint16(16) + 1000, PICTURE / np.float32(1e5)])
def test_faint_data_gets_a_hint(run, pixels):
    tifffile.imwrite("faint.tif", pixels)
    (line,) = run("cfed faint.tif").errors
    assert "--range image" in line
