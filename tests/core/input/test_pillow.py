"""Pillow images become the arrays that a viewer would show."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from fuzzyedge._core.input.pillow import to_array

GRAY = np.random.default_rng(0).integers(0, 256, (6, 9), dtype=np.uint8)
DEEP = np.random.default_rng(1).integers(0, 65536, (6, 9, 3), dtype=np.uint16)


@pytest.mark.parametrize(
    "mode", ["L", "LA", "P", "PA", "RGB", "RGBA", "RGBX", "CMYK", "HSV", "YCbCr", "I", "F", "I;16"]
)
def test_every_mode_shows_the_same_grey(mode):
    shown = np.atleast_3d(to_array(Image.fromarray(GRAY).convert(mode)))
    assert shown.shape[2] in (1, 3)
    assert (shown == GRAY[..., None]).all()


def test_bilevel_is_black_and_white():
    np.testing.assert_array_equal(to_array(Image.fromarray(GRAY > 99)), (GRAY > 99) * 255)


@pytest.mark.parametrize("mode", ["LA", "La", "RGBA", "RGBa"])
def test_ink_is_laid_over_white(mode):
    ink = Image.fromarray(np.dstack([0 * GRAY] * (len(mode) - 1) + [255 - GRAY])).convert(mode)
    assert (np.atleast_3d(to_array(ink)) == GRAY[..., None]).all()


def test_transparent_palette_entries_are_white():
    image = Image.frombytes("P", (3, 1), bytes([0, 1, 2]))
    image.putpalette([255, 0, 0, 0, 0, 0, 0, 0, 9])
    image.info["transparency"] = bytes([0, 128])
    assert to_array(image).tolist() == [[[255] * 3, [127] * 3, [0, 0, 9]]]


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_orientation_is_applied_once(tmp_path, orientation, suffix):
    stored = Image.fromarray(GRAY)
    stored.getexif()[274] = orientation
    expected = np.asarray(ImageOps.exif_transpose(stored))
    stored.save(tmp_path / f"a.{suffix}", exif=stored.getexif())
    with Image.open(tmp_path / f"a.{suffix}") as image:
        for _ in range(2):
            np.testing.assert_array_equal(to_array(image), expected)


def test_sixteen_bit_colour_png_keeps_its_depth(tmp_path):
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(DEEP))
    with Image.open(tmp_path / "a.png") as image:
        for _ in range(2):
            np.testing.assert_array_equal(to_array(image), DEEP)


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize(
    ("stored", "byteorder"),
    [
        (DEEP, "<"),
        (DEEP, ">"),
        (DEEP[..., 0], ">"),
        (DEEP[..., 0].astype(np.int16), ">"),
        (DEEP[..., 0].astype(np.float32), ">"),
        (GRAY.astype(np.int8), "<"),
        (DEEP[..., 0].astype(np.uint32) << 16, "<"),
    ],
)
def test_tiff_values_come_as_stored(tmp_path, stored, byteorder, compression):
    tifffile.imwrite(tmp_path / "a.tif", stored, byteorder=byteorder, compression=compression)
    with Image.open(tmp_path / "a.tif") as image:
        np.testing.assert_array_equal(to_array(image), stored, strict=True)


def test_sixteen_bit_min_is_white_is_inverted(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", DEEP[..., 0], photometric="miniswhite")
    with Image.open(tmp_path / "a.tif") as image:
        np.testing.assert_array_equal(to_array(image), 65535 - DEEP[..., 0])


def test_a_closed_file_is_named_as_the_cause(tmp_path):
    Image.fromarray(GRAY).save(tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        pass
    with pytest.raises(ValueError, match="closed"):
        to_array(image)
