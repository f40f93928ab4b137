"""Written files show the picture, and appear whole or not at all."""

import os
import stat

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from PIL import Image

from fuzzyedge.io import read, write
from tests.files.makers import DEEP, PICTURE, as_gray8

LOSSLESS = ["png", "bmp", "gif", "webp", "pgm", "ppm", "tif", "dcm"]
NOISE = np.random.default_rng(0).integers(0, 65536, (3, 7, 9, 3), dtype=np.uint16)


@pytest.mark.parametrize("suffix", LOSSLESS)
@pytest.mark.parametrize(
    "image", [PICTURE, DEEP, DEEP.astype(">u2"), PICTURE / 255, PICTURE.astype(int)]
)
def test_any_type_shows_the_same_grey(tmp_path, suffix, image):
    write(tmp_path / f"a.{suffix}", image)
    np.testing.assert_array_equal(as_gray8(read(tmp_path / f"a.{suffix}")), PICTURE)


@pytest.mark.parametrize("suffix", ["png", "bmp", "gif", "webp", "pbm", "pgm", "tif", "JPG"])
def test_true_is_white_in_another_viewer(tmp_path, suffix):
    write(tmp_path / f"a.{suffix}", PICTURE > 99)
    with Image.open(tmp_path / f"a.{suffix}") as image:
        shown = np.asarray(image.convert("L"), int)
    np.testing.assert_allclose(shown, (PICTURE > 99) * 255, atol=30 * (suffix == "JPG"))


@pytest.mark.parametrize("suffix", ["png", "pnm", "tif", "npy", "dcm"])
@pytest.mark.parametrize("image", [NOISE[0], NOISE[..., 0], NOISE.astype(np.uint8)])
def test_depth_colour_and_pages_survive(tmp_path, suffix, image):
    write(tmp_path / f"a.{suffix}", image)
    np.testing.assert_array_equal(read(tmp_path / f"a.{suffix}"), image, strict=True)


@pytest.mark.parametrize("image", [NOISE, NOISE[..., 0] > 30000])
def test_animated_png_of_any_depth(tmp_path, image):
    write(tmp_path / "a.png", image)
    expected = image * np.uint8(255) if image.dtype == bool else image
    np.testing.assert_array_equal(read(tmp_path / "a.png"), expected)


@given(
    arrays.arrays(
        st.sampled_from([bool, np.uint8, np.uint16]),
        st.tuples(st.integers(1, 9), st.integers(1, 19), st.sampled_from([1, 3])),
    )
)
def test_libpng_reads_our_png(tmp_path_factory, image):
    path = tmp_path_factory.getbasetemp() / "any.png"
    write(path, image)
    expected = image * np.uint8(255) if image.dtype == bool else image
    shown = np.atleast_3d(cv2.imread(str(path), cv2.IMREAD_UNCHANGED))[..., ::-1]
    np.testing.assert_array_equal(shown, expected, strict=True)


def test_a_png_of_several_bands(tmp_path):
    image = np.tile(PICTURE, (20, 12))
    write(tmp_path / "a.png", image)
    np.testing.assert_array_equal(cv2.imread(str(tmp_path / "a.png"), 0), image)


def test_values_without_a_range_are_kept_or_need_one(tmp_path):
    hounsfield = PICTURE * 4.0 - 1000
    for name in ("a.tif", "a.npy"):
        write(tmp_path / name, hounsfield)
        np.testing.assert_array_equal(read(tmp_path / name), hounsfield)
    with pytest.raises(ValueError, match="value_range"):
        write(tmp_path / "a.png", hounsfield)
    write(tmp_path / "a.png", hounsfield, value_range=(-1000, 20))
    np.testing.assert_array_equal(read(tmp_path / "a.png"), DEEP)
    write(tmp_path / "a.bmp", [[-3, -2, 2]], value_range="image")
    assert read(tmp_path / "a.bmp").tolist() == [[0, 51, 255]]
    write(tmp_path / "a.png", [[0, 51, 255]], value_range="image")
    assert read(tmp_path / "a.png").tolist() == [[0, 51, 255]]


@pytest.mark.parametrize(
    ("name", "image", "reason"),
    [
        ("a.xyz", PICTURE, "must end in"),
        ("a.jpg", NOISE, "one page"),
        ("a.gif", [PICTURE, PICTURE], "merge"),
        ("a.pgm", NOISE[0], "no colour"),
        ("a.pbm", PICTURE, "only black and white"),
        ("a.png", [[np.nan]], "NaN"),
        ("a.png", [1, 2], "image must be"),
        ("a.png", np.zeros((0, 5)), "image must be"),
        ("a.webp", np.zeros((1, 20000)), "pixels a side"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, name, image, reason):
    (tmp_path / name).write_bytes(b"old")
    with pytest.raises(ValueError, match=reason):
        write(tmp_path / name, image)
    assert os.listdir(tmp_path) == [name]
    assert (tmp_path / name).read_bytes() == b"old"


def test_an_error_names_the_path_and_not_the_temporary_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"a\.png"):
        write(tmp_path / "missing" / "a.png", PICTURE)


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_links_and_permissions_are_kept(tmp_path):
    (tmp_path / "real.png").touch(0o600)
    (tmp_path / "link.png").symlink_to("real.png")
    write(tmp_path / "link.png", PICTURE)
    np.testing.assert_array_equal(read(tmp_path / "real.png"), PICTURE)
    assert stat.S_IMODE((tmp_path / "real.png").stat().st_mode) == 0o600
