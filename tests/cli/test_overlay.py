"""The detectors' lines, drawn over the picture."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import fuzzyedge as fe
from fuzzyedge.cli._commands.detectors import DETECTORS
from tests.cli.support import files, save


def disc(side=120, ground=60, top=200):
    """A disc, and each pixel's distance from its rim."""
    y, x = np.ogrid[:side, :side]
    beyond = np.hypot(x - side / 2, y - side / 2) - side / 3
    return np.rint(ground + (top - ground) * np.clip(0.5 - beyond, 0, 1)), abs(beyond)


def ink(pixels):
    """The share of each pixel of a grey picture that the green covers."""
    return (pixels[..., 1].astype(float) - pixels[..., 0]) / 230


DISC, FROM_RIM = disc()
DISC = DISC.astype(np.uint8)


@pytest.mark.parametrize("detector", DETECTORS)
def test_the_line_lies_on_the_edge_and_the_picture_stays(run, detector):
    save("a.png", image=DISC)
    run(f"{detector} a.png --overlay")
    drawn = fe.io.read("a-overlay.png")
    # On a sharp step, the contour of `regions` has gaps.
    assert ink(drawn)[FROM_RIM < 0.3].mean() > (0.4 if detector == "regions" else 0.7)
    assert_array_equal(drawn[FROM_RIM > 5], np.dstack([DISC] * 3)[FROM_RIM > 5])


def test_a_detector_of_grey_keeps_the_colours(run):
    save("a.jpg", image=np.dstack([DISC, DISC // 2, DISC // 4]))
    run("cfed a.jpg --overlay -o out.png")
    assert_array_equal(fe.io.read("out.png")[55:65, 55:65], fe.io.read("a.jpg")[55:65, 55:65])


@pytest.mark.parametrize(("side", "width"), [(60, 1.4), (1100, 2)])
def test_lines_grow_with_the_picture(run, side, width):
    save("a.bmp", image=disc(side)[0].astype(np.uint8))
    run("fine a.bmp --overlay -o out.bmp")
    covered = ink(fe.io.read("out.bmp"))
    assert covered.sum() / (2 * np.pi * side / 3) == pytest.approx(width, rel=0.05)
    assert len(np.unique(covered)) > 20  # The lines are smooth.


@pytest.mark.parametrize(
    ("ground", "top", "dtype"), [(2, 20, "u1"), (100, 900, "u2"), (-900, 300, "i2"), (5, 4e4, "f4")]
)
def test_dark_and_deep_pictures_can_be_seen(run, ground, top, dtype):
    tifffile.imwrite("a.tif", disc(120, ground, top)[0].astype(dtype))
    run("fine a.tif --overlay")
    drawn = fe.io.read("a-overlay.png")
    assert drawn.dtype == np.uint8
    assert drawn[60, 60, 0] > drawn[0, 0, 0] + 100
    assert ink(drawn)[FROM_RIM < 0.3].min() > 0.7


def test_the_users_range_is_shown(run):
    save("a.png", image=DISC)
    run("fine a.png --overlay --range 60 200")
    assert fe.io.read("a-overlay.png")[[0, 60], [0, 60], 0].tolist() == [0, 255]


def test_stacks_and_videos(run):
    frames = np.stack([np.roll(DISC, 5 * number, axis=1) for number in range(3)])
    tifffile.imwrite("a.tif", frames, imagej=True, metadata={"axes": "ZYX"})
    fe.io.write_frames("b.mkv", frames)
    run("fine a.tif --overlay")
    run("fine b.mkv --overlay --format mkv")
    for drawn in (fe.io.read("a-overlay.tif"), list(fe.io.frames("b-overlay.mkv"))):
        assert len(drawn) == 3
        for number, frame in enumerate(drawn):
            assert ink(frame)[np.roll(FROM_RIM, 5 * number, axis=1) < 0.3].min() > 0.7


def test_overlays_and_drawings_leave_each_other_alone(run):
    save("in/a.png", image=DISC)
    for flag in ("", "--overlay", "", "--overlay"):
        run(f"fine in {flag}")
    assert files("in") == ["a-edges.png", "a-overlay.png", "a.png"]


@pytest.mark.parametrize("flags", ["--invert", "--graded", "-o a.svg", "--format pbm"])
def test_what_cannot_be_overlaid(run, flags):
    save("a.png", image=DISC)
    (error,) = run(f"fine a.png --overlay {flags}", status=2).errors
    assert "--overlay" in error
    assert files() == ["a.png"]
