"""Rare formats and unusual but sound files are read, and formats that are not are named."""

import gzip
import io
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


@pytest.mark.parametrize("compression", ["zlib", "lzw", "packbits"])
@pytest.mark.parametrize("rows", [16, len(PICTURE)])
def test_a_last_strip_that_is_padded(tmp_path, compression, rows):
    tifffile.imwrite(tmp_path / "a", PICTURE, rowsperstrip=rows, compression=compression)
    with tifffile.TiffFile(tmp_path / "a", mode="r+") as tiff:
        tiff.pages.first.tags["ImageLength"].overwrite(50)
    np.testing.assert_array_equal(read(tmp_path / "a"), PICTURE[:50])


@pytest.mark.parametrize("layout", [{"rowsperstrip": 16}, {"tile": (16, 16)}])
@pytest.mark.parametrize("compression", [None, "lzw", "packbits"])
def test_a_segment_that_is_too_short_is_refused(tmp_path, compression, layout):
    tifffile.imwrite(tmp_path / "a", PICTURE, compression=compression, **layout)
    with tifffile.TiffFile(tmp_path / "a", mode="r+") as tiff:
        tag = tiff.pages.first.tags["TileByteCounts" if "tile" in layout else "StripByteCounts"]
        tag.overwrite([tag.value[0] // 2, *tag.value[1:]])
    with pytest.raises(ValueError, match="damaged"):
        read(tmp_path / "a")


@pytest.mark.parametrize("keeps_width", [False, True])
def test_border_tiles_that_hold_only_the_image(tmp_path, keeps_width):
    image = PICTURE[:40, :40]
    source = np.pad(image, ((0, 0), (0, 8))) if keeps_width else image
    corners = [(top, left) for top in (0, 16, 32) for left in (0, 16, 32)]
    tiles = (zlib.compress(source[y : y + 16, x : x + 16].tobytes()) for y, x in corners)
    options = {"shape": image.shape, "dtype": image.dtype, "tile": (16, 16), "compression": "zlib"}
    tifffile.imwrite(tmp_path / "a", tiles, **options)
    np.testing.assert_array_equal(read(tmp_path / "a"), image)


@pytest.mark.parametrize("layout", [{"rowsperstrip": 7}, {"tile": (16, 32)}])
@pytest.mark.parametrize(
    "coding", [{"compression": "lerc"}, {"compression": "zstd", "predictor": 3, "byteorder": ">"}]
)
def test_compressed_floats(tmp_path, coding, layout):
    heights = PICTURE / np.float32(7)
    tifffile.imwrite(tmp_path / "a", heights, **coding, **layout)
    np.testing.assert_array_equal(read(tmp_path / "a"), heights)


def test_compressed_bytes_with_their_bits_reversed(tmp_path):
    Image.fromarray(PICTURE).save(tmp_path / "a.tif", compression="tiff_lzw", tiffinfo={266: 2})
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert tiff.pages.first.fillorder == 2
    np.testing.assert_array_equal(read(tmp_path / "a.tif"), PICTURE)


def test_scanimages_last_frame(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a") as tiff:
        for frame in STACK[:10]:
            tiff.write(frame, description="state.configPath=''", metadata=None)
    np.testing.assert_array_equal(read(tmp_path / "a"), STACK[:10])


def test_an_ome_tiffs_thumbnail_is_no_page(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a", ome=True) as tiff:
        tiff.write(STACK[:5])
        tiff.write(COLOR[::4, ::4], metadata={"Name": "thumbnail"})
    np.testing.assert_array_equal(read(tmp_path / "a"), STACK[:5])


def test_a_qptiff_gives_its_first_series(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a") as tiff:
        for page in (*STACK[:2], COLOR[::4, ::4], *STACK[:2, ::2, ::2], COLOR[:9]):
            tiff.write(page, software="PerkinElmer-QPI", metadata=None)
    np.testing.assert_array_equal(read(tmp_path / "a"), STACK[:2])


def test_the_last_pages_header_is_not_read_for_an_early_page():
    tifffile.imwrite(file := io.BytesIO(), STACK, compression="zlib")
    start = file.getvalue()[: file.tell() * 3 // 4]
    np.testing.assert_array_equal(read(io.BytesIO(start), page=5), STACK[5])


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
