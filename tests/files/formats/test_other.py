"""Rare formats and unusual but sound files are read, and formats that are not are named."""

import gzip
import io
import re
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, features

from fuzzyedge.io import read
from tests.files.makers import COLOR, DEEP, PICTURE, STACK, TWELVE_BITS, raw_png

needs_avif = pytest.mark.skipif(
    "avif" not in features.get_supported_modules(), reason="needs a Pillow that reads AVIF"
)


def decoded(content):
    return read(io.BytesIO(content))


@pytest.mark.parametrize("image", [PICTURE, COLOR], ids=["grey", "colour"])
@pytest.mark.parametrize("format", ["TGA", "SGI", "DDS", "DIB", "JPEG2000"])
def test_what_pillow_decodes(image, format, hide_extra):
    Image.fromarray(image).save(file := io.BytesIO(), format)
    with hide_extra():
        np.testing.assert_array_equal(decoded(file.getvalue()), image, strict=True)


@pytest.mark.parametrize(
    ("image", "encode"),
    [
        (COLOR, imagecodecs.qoi_encode),
        (COLOR, imagecodecs.jpegxl_encode),
        (DEEP, imagecodecs.jpegxl_encode),
        (STACK[:5], imagecodecs.jpegxl_encode),
        (np.dstack([DEEP, DEEP // 2, DEEP // 3]), imagecodecs.jpeg2k_encode),
        pytest.param(PICTURE, imagecodecs.avif_encode, marks=needs_avif),
    ],
)
def test_newer_formats_keep_their_depth_and_pages(image, encode):
    np.testing.assert_array_equal(decoded(encode(image)), image, strict=True)


@pytest.mark.parametrize(
    "encode",
    [
        imagecodecs.jpeg2k_encode,
        imagecodecs.jpegxl_encode,
        pytest.param(imagecodecs.avif_encode, marks=needs_avif),
    ],
)
def test_twelve_bits_are_spread_over_sixteen(encode):
    image = decoded(encode(TWELVE_BITS, bitspersample=12))
    np.testing.assert_allclose(image, TWELVE_BITS * (65535 / 4095), atol=0.501)


@pytest.mark.parametrize(
    "chunk",
    [
        {"tEXt": b"note\0" + b"a" * 2**21},
        {"zTXt": b"note\0\0" + zlib.compress(b"a" * 2**21)},
        {"iTXt": b"note\0\1\0\0\0" + zlib.compress(b"a" * 2**21)},
    ],
    ids=lambda chunk: next(iter(chunk)),
)
def test_a_png_with_a_long_text(chunk):
    content = raw_png(*PICTURE.shape[::-1], 8, 0, map(bytes, PICTURE), **chunk)
    np.testing.assert_array_equal(decoded(content), PICTURE)


def test_the_pages_of_a_grey_animated_gif_are_alike():
    first, *rest = map(Image.fromarray, STACK[:5])
    first.save(file := io.BytesIO(), "GIF", save_all=True, append_images=rest)
    for number in range(5):
        page = read(io.BytesIO(file.getvalue()), page=number)
        np.testing.assert_array_equal(page, STACK[number], strict=True)


@pytest.mark.parametrize("container", [{"no_jp2": True}, {}], ids=["stream", "JP2"])
@pytest.mark.parametrize("lost", [0, 3, 7])
def test_a_jpeg_2000_that_lacks_a_tile_is_refused(container, lost):
    Image.fromarray(PICTURE).save(file := io.BytesIO(), "JPEG2000", tile_size=(32, 32), **container)
    content = file.getvalue()
    np.testing.assert_array_equal(decoded(content), PICTURE)
    start = content.index(b"\xff\x90\0\x0a\0" + bytes([lost]))
    length = int.from_bytes(content[start + 6 : start + 10])
    content = content[:start] + content[start + length :]
    content = re.sub(b"(?s)....jp2c", b"\0\0\0\0jp2c", content)  # The box now runs to the end.
    with pytest.raises(ValueError, match="7 of its 8 tiles"):
        decoded(content)


@needs_avif
@pytest.mark.parametrize("side", [2000, 16000])
def test_an_avif_with_a_false_size_is_refused(side):
    Image.fromarray(COLOR).save(file := io.BytesIO(), "AVIF")
    content = bytearray(file.getvalue())
    struct.pack_into(">2I", content, content.index(b"ispe") + 8, side, side)
    with pytest.raises(ValueError, match=f"claims {side}x{side}"):
        decoded(content)


@needs_avif
def test_a_flat_avif_has_no_false_size():
    Image.new("L", (1100, 1000), 90).save(file := io.BytesIO(), "AVIF", speed=10)
    assert decoded(file.getvalue()).shape[:2] == (1000, 1100)


_NIFTI = bytes(344) + b"n+1\0"


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\0\0\0\x18ftypheic", "HEIC"),
        (b"v/1\x01\x02\0\0\0", "OpenEXR"),
        (b"SIMPLE  =                    T", "FITS"),
        (_NIFTI, "NIfTI"),
        (gzip.compress(_NIFTI), "NIfTI"),
        (b"FUJIFILMCCD-RAW ", "raw data"),
    ],
    ids=range(6),
)
def test_a_format_that_is_not_read_is_named(content, name):
    with pytest.raises(ValueError, match=f"{name}.*not supported"):
        decoded(content)


def test_a_raw_file_is_not_taken_for_its_preview():
    tifffile.imwrite(file := io.BytesIO(), COLOR, extratags=[(50706, "B", 4, (1, 4, 0, 0))])
    with pytest.raises(ValueError, match="raw data"):
        decoded(file.getvalue())


@pytest.mark.parametrize(
    "name",
    [
        *("arithmetic.jpg", "long-text.png", "slide.qptiff", "dicom-angiogram.dcm"),
        *("dicom-j2k-colour.dcm", "dicom-palette.dcm", "dicom-voi-table.dcm"),
        "dicom-ybr-lossless.dcm",
    ],
)
def test_files_are_as_other_viewers_show_them(data_folder, name):
    path = data_folder / "cases" / name
    image, shown = read(path), read(path.with_suffix(".shown.png"))
    shares = [each / np.iinfo(each.dtype).max for each in (image, shown)]
    assert np.abs(np.subtract(*shares)).max() < 1 / 255
