"""Files read as a viewer shows them, or are refused for the true reason."""

import io
import os
import struct
import tracemalloc

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from fuzzyedge.io import read
from tests.files.makers import DEEP, MAKERS, PICTURE, as_gray8, raw_png


@pytest.fixture
def without_extra(hide_extra):
    with hide_extra():
        yield


@pytest.fixture(params=MAKERS)
def saved(request, tmp_path):
    MAKERS[request.param](tmp_path / request.param)
    return tmp_path / request.param


def test_the_same_picture_in_every_layout(saved):
    image = read(saved)
    np.testing.assert_array_equal(as_gray8(image), PICTURE)
    assert image.flags.carray
    assert image.dtype.isnative
    assert image.dtype == np.uint16 or "16" not in saved.name
    np.testing.assert_array_equal(read(io.BytesIO(saved.read_bytes())), image)


def test_without_the_extra_a_file_is_right_or_the_extra_is_named(saved, without_extra):
    if saved.name == "IM0001":
        with pytest.raises(ImportError, match="'formats' extra"):
            read(saved)
    else:
        np.testing.assert_array_equal(as_gray8(read(saved)), PICTURE)


@pytest.mark.parametrize("share", [0.01, 0.3, 0.9])
def test_a_truncated_file_is_refused(saved, share):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(len(content) * share)])
    with pytest.raises(ValueError, match=r"truncated|not a PNG") as caught:
        read(saved)
    assert str(saved) in str(caught.value)
    assert isinstance(caught.value, OSError)


def test_the_pixel_limit_is_exact(saved):
    assert read(saved, max_pixels=PICTURE.size).shape[:2] == PICTURE.shape
    with pytest.raises(ValueError, match=r"too large.*max_pixels"):
        read(saved, max_pixels=PICTURE.size - 1)


def _lying_jpeg(side):
    Image.fromarray(PICTURE).save(file := io.BytesIO(), "JPEG")
    size = struct.pack(">HH", *PICTURE.shape)
    return file.getvalue().replace(size, struct.pack(">HH", side, side), 1)


def _lying_tiff(side):
    tifffile.imwrite(file := io.BytesIO(), PICTURE, tile=(16, 16), compression="zlib")
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        for name in ("ImageWidth", "ImageLength"):
            tiff.pages.first.tags[name].overwrite(side)
    return file.getvalue()


def _lying_npy(side):
    header = {"descr": "|u1", "fortran_order": False, "shape": (side, side)}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    return file.getvalue()


@pytest.mark.parametrize(("side", "reason"), [(60000, "too large"), (30000, "truncated")])
@pytest.mark.parametrize(
    "lie",
    [
        _lying_jpeg,
        _lying_tiff,
        _lying_npy,
        lambda side: raw_png(side, side, 8, 0, [bytes(side)]),
        lambda side: b"P5 %d %d 255\n123" % (side, side),
    ],
)
def test_a_lying_header_takes_no_memory(lie, side, reason):
    file = io.BytesIO(lie(side))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=reason):
            read(file)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "empty"),
        (b"Dear diary", "not a PNG"),
        (b"<!DOCTYPE html>", "HTML"),
        (b"\0\0\0\x18ftypheic", "HEIC"),
        (b"P5 2 1 9\n\x01\x0a", "above its maxval"),
        (b"P5 1 1 0\n\0", "maxval is 0"),
        (b"P5 0 1 255\n", "no pixels"),
        (b"P2 2 1 9 1 -2", "'-' stands among"),
    ],
)
def test_the_reason_is_named(content, reason):
    with pytest.raises(ValueError, match=reason):
        read(io.BytesIO(content))


class _Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.full((2, 2), _Trap(str(tmp_path / "ran"))))
    with pytest.raises(ValueError, match="pickled"):
        read(tmp_path / "a.npy")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ((5, 6, 1), (5, 6)),
        ((5, 6, 4), (5, 6, 3)),
        ((2, 5, 6), (2, 5, 6)),
        ((2, 2, 5, 6), (4, 5, 6)),
    ],
)
def test_npy_axes_mean_what_they_mean_to_a_detector(tmp_path, stored, shown):
    np.save(tmp_path / "a.npy", np.zeros(stored))
    assert read(tmp_path / "a.npy").shape == shown


def test_scans_above_pillows_limit_are_ordinary(tmp_path, monkeypatch):
    MAKERS["plain.png"](tmp_path / "a.png")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    np.testing.assert_array_equal(read(tmp_path / "a.png"), PICTURE)


def test_transparent_grey_is_matched_at_its_own_depth():
    file = io.BytesIO(raw_png(2, 1, 4, 0, [b"\x12"], tRNS=b"\0\x02"))
    assert read(file).tolist() == [[17, 255]]
    file = io.BytesIO(raw_png(2, 1, 16, 2, [b"\1\1" * 3 + b"\1\2" * 3], tRNS=b"\1\2" * 3))
    assert read(file).tolist() == [[[257] * 3, [65535] * 3]]


@pytest.mark.parametrize(
    ("suffix", "options"), [("gif", {}), ("png", {}), ("tif", {}), ("webp", {"lossless": True})]
)
def test_every_frame_is_read(tmp_path, suffix, options):
    frames = [PICTURE, 255 - PICTURE, PICTURE[::-1]]
    first, *rest = map(Image.fromarray, frames)
    first.save(tmp_path / f"a.{suffix}", save_all=True, append_images=rest, **options)
    np.testing.assert_array_equal([as_gray8(f) for f in read(tmp_path / f"a.{suffix}")], frames)


def test_a_phones_preview_is_no_page(tmp_path):
    photo = Image.fromarray(PICTURE)
    photo.save(tmp_path / "a.jpg", "MPO", save_all=True, append_images=[photo.reduce(2)])
    assert read(tmp_path / "a.jpg").shape == PICTURE.shape


@pytest.mark.parametrize(("depth", "color_type", "row"), [(8, 0, b"ab"), (16, 2, b"ab" * 6)])
def test_a_png_with_too_few_rows_is_refused_and_a_black_one_is_not(depth, color_type, row):
    with pytest.raises(ValueError, match="truncated"):
        read(io.BytesIO(raw_png(2, 9, depth, color_type, [row] * 8)))
    assert not read(io.BytesIO(raw_png(2, 9, depth, color_type, [bytes(len(row))] * 9))).any()


def test_a_deep_palette_keeps_its_depth_without_the_extra(tmp_path, without_extra):
    colors = np.arange(768, dtype=np.uint16).reshape(3, 256) * 80
    tifffile.imwrite(tmp_path / "a.tif", PICTURE, colormap=colors)
    np.testing.assert_array_equal(read(tmp_path / "a.tif"), colors.T[PICTURE], strict=True)


def test_broken_exif_is_ignored(tmp_path):
    Image.fromarray(PICTURE).save(tmp_path / "a.png", exif=b"Exif\0\0garbage!")
    np.testing.assert_array_equal(read(tmp_path / "a.png"), PICTURE)


@pytest.mark.parametrize("content", [b"P1 3 2 101\n0 1 0", b"P4 3 2\n\xa0\x40"])
def test_a_set_bit_is_black(content):
    assert read(io.BytesIO(content)).tolist() == [[0, 255, 0], [255, 0, 255]]


@given(st.data(), st.integers(1, 65535), st.booleans())
def test_any_maxval_is_spread(data, maxval, plain):
    values = data.draw(st.lists(st.integers(0, maxval), min_size=1, max_size=9))
    raw = np.array(values, ">u2" if maxval > 255 else "u1").tobytes()
    body = " ".join(map(str, values)).encode() if plain else raw
    file = io.BytesIO(b"P%d %d 1 %d\n" % (2 if plain else 5, len(values), maxval) + body)
    white = 65535 if maxval > 255 else 255
    assert read(file).tolist() == [[int(value * white / maxval + 0.5) for value in values]]


@pytest.mark.parametrize("dtype", ["i1", "i2", "u4", "i4", "f4", "f8"])
def test_other_tiff_data_comes_as_stored(tmp_path, dtype):
    stored = (DEEP.astype(np.int64) * 60001 - 2**30).astype(dtype)
    tifffile.imwrite(tmp_path / "a.tif", stored, byteorder=">", compression="zlib")
    np.testing.assert_array_equal(read(tmp_path / "a.tif"), stored, strict=True)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_tiff_orientations_agree_with_pillow(tmp_path, orientation):
    tags = [(274, "H", 1, orientation, True)]
    tifffile.imwrite(tmp_path / "a.tif", PICTURE, compression="zlib", extratags=tags)
    with Image.open(tmp_path / "a.tif") as image:
        image.load()
        np.testing.assert_array_equal(read(tmp_path / "a.tif"), image)


@pytest.mark.parametrize("compression", ["group3", "group4", "tiff_ccitt"])
def test_fax_pages(tmp_path, compression):
    pages = [np.tile(level < PICTURE, 30) for level in (60, 200)]
    first, second = map(Image.fromarray, pages)
    first.save(tmp_path / "a.tif", compression=compression, save_all=True, append_images=[second])
    np.testing.assert_array_equal(read(tmp_path / "a.tif"), np.multiply(pages, 255))


@pytest.mark.parametrize("mode", ["YCbCr", "LAB"])
def test_tiff_colour_spaces_become_rgb(tmp_path, mode):
    color = Image.new("RGB", (8, 8), (200, 90, 30))
    color.convert(mode).save(tmp_path / "a.tif", compression="tiff_lzw")
    np.testing.assert_allclose(read(tmp_path / "a.tif"), np.asarray(color, int), atol=3)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "truncate": True},
        {"truncate": True},
        {"volumetric": True, "tile": (16, 16)},
        {"photometric": "minisblack", "planarconfig": "separate"},
    ],
)
def test_stacks_behind_one_tiff_header_are_pages(tmp_path, options):
    stack = np.stack([PICTURE + n for n in range(5)])
    tifffile.imwrite(tmp_path / "a.tif", stack, **options)
    np.testing.assert_array_equal(read(tmp_path / "a.tif"), stack)


def test_thumbnails_are_no_pages_and_unequal_pages_are_read_singly(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(PICTURE)
        tiff.write(PICTURE[::8, ::8], subfiletype=1)
        tiff.write(PICTURE.T)
    with pytest.raises(ValueError, match=r"2 pages differ in size.*page="):
        read(tmp_path / "a.tif")
    np.testing.assert_array_equal(read(tmp_path / "a.tif", page=1), PICTURE.T)
    with pytest.raises(ValueError, match="page must be from 0 to 1"):
        read(tmp_path / "a.tif", page=2)


def test_a_tiff_cut_between_pages_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.stack([PICTURE] * 2), compression="zlib")
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        second = tiff.pages[1].offset
    os.truncate(tmp_path / "a.tif", second)
    with pytest.raises(ValueError, match="truncated"):
        read(tmp_path / "a.tif")


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"path": 3}, TypeError),
        ({"window": (0, 9)}, TypeError),
        ({"page": "1"}, TypeError),
        ({"max_pixels": 0}, ValueError),
    ],
)
def test_wrong_arguments_are_named(arguments, error):
    with pytest.raises(error, match=next(iter(arguments))):
        read(**{"path": io.BytesIO(b"P2 1 1 9 0"), **arguments})


def test_a_jpeg_that_lacks_only_its_end_marker():
    Image.fromarray(PICTURE).save(whole := io.BytesIO(), "JPEG")
    data = whole.getvalue()
    assert (read(io.BytesIO(data[:-2])) == read(io.BytesIO(data))).all()
    for missing in (6, 50, 300):
        with pytest.raises(OSError, match="truncated"):
            read(io.BytesIO(data[:-missing]))
