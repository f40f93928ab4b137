"""Reading for a data set: from bytes, in grey and at a size, and writing to an open file."""

import io

import cv2
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps
from skimage import data

import fuzzyedge as fe
from fuzzyedge.io import read, write
from tests.support import assert_same

COLOR = data.chelsea()
GRAY = np.asarray(Image.fromarray(COLOR).convert("L"))


def encoded(image, format):
    write(file := io.BytesIO(), image, format=format)
    return file.getvalue()


PNG, JPEG = encoded(COLOR, "png"), encoded(COLOR, "jpg")


def fitted(pixels, size):
    return np.asarray(ImageOps.fit(Image.fromarray(pixels), size, Image.Resampling.BILINEAR))


def difference(one, other):
    assert one.shape == other.shape
    return np.abs(one.astype(float) - other)


@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview])
def test_bytes_are_a_files_content(kind):
    assert_same(read(kind(PNG)), COLOR)


@pytest.mark.parametrize("content", [b"", b"no picture", PNG[:999], JPEG[:9999]], ids=len)
def test_bad_bytes_get_the_errors_of_a_file(tmp_path, content):
    (path := tmp_path / "a").write_bytes(content)
    with pytest.raises(OSError, match=r"^the file: ") as of_bytes:
        read(content)
    with pytest.raises(of_bytes.type) as of_file:
        read(path)
    assert str(of_file.value) == str(of_bytes.value).replace("the file", str(path), 1)


def test_gray_is_the_detectors_luma_or_the_jpegs_own():
    assert_same(read(PNG, gray=True), GRAY)
    assert_same(read(encoded(GRAY, "png"), gray=True), GRAY)
    assert difference(read(JPEG, gray=True), cv2.imdecode(np.frombuffer(JPEG, "u1"), 0)).max() <= 1


@pytest.mark.parametrize("has_extra", [True, False])
@pytest.mark.parametrize("options", [{}, {"restart_marker_rows": 1}, {"keep_rgb": True}])
def test_a_progressive_jpeg_gives_the_same_gray(hide_extra, has_extra, options):
    grays = []
    for progressive in (False, True):
        Image.fromarray(COLOR).save(
            file := io.BytesIO(), "JPEG", progressive=progressive, **options
        )
        with hide_extra(not has_extra):
            grays.append(read(file.getvalue(), gray=True))
    assert_same(*grays)
    assert difference(grays[0], GRAY).mean() < 4


@pytest.mark.parametrize(
    ("size", "shape"), [(100, (100, 150)), ((64, 64), (64, 64)), ([500, 90], (90, 500))]
)
def test_the_size_and_the_crop(size, shape):
    found = read(PNG, size=size)
    assert found.flags.writeable
    assert found.shape == (*shape, 3)
    if size != 100:
        assert difference(found, fitted(COLOR, shape[::-1])).max() <= 1
    assert read(encoded(GRAY.T, "png"), size=100).shape == (150, 100)


def test_fine_stripes_leave_no_pattern():
    stripes = np.tile(np.uint8([0, 255]), (400, 300))
    for format in ("png", "jpg"):
        assert (
            difference(read(encoded(stripes, format), size=93), np.full((93, 140), 128)).max() < 20
        )


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("size", [30, (60, 61), (100, 140)])
def test_a_jpeg_that_its_decoder_reduces_stays_in_place(orientation, size):
    """Every shift changes a ramp, and no side is a whole number of reduced pixels."""
    rows, columns = np.mgrid[:297, :281]
    ramps = np.uint8(np.dstack([rows * 0.85, columns * 0.9, rows * 0]))
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(ramps).save(file := io.BytesIO(), "JPEG", exif=exif, quality=98, subsampling=0)
    expected = read(encoded(read(file.getvalue()), "npy"), size=size)
    errors = (read(file.getvalue(), size=size) - expected.astype(float))[2:-2, 2:-2]
    assert np.abs(errors.mean(axis=(0, 1))).max() < 0.5


@pytest.mark.parametrize("options", [{"gray": True}, {"size": 140}, {"size": 30, "gray": True}])
@pytest.mark.parametrize("kept", [0.5, 0.99])
def test_damage_is_refused_at_any_size(options, kept):
    with pytest.raises(ValueError, match="damaged or truncated JPEG"):
        read(JPEG[: int(kept * len(JPEG))] + JPEG[-2:], **options)
    assert_same(read(JPEG[:-2], **options), read(JPEG, **options))


@pytest.mark.parametrize(
    ("dtype", "scale", "offset"),
    [("u2", 257, 0), ("i2", 8, -1000), ("i4", 1, 2**30), ("f4", 1 / 255, 0), ("f8", 1e200, 0)],
)
def test_every_dtype_is_kept(dtype, scale, offset):
    image = (COLOR.astype(float) * scale + offset).astype(dtype)
    found = read(encoded(image, "npy"), gray=True, size=(80, 60))
    assert found.dtype == dtype
    assert difference((found - offset) / scale, fitted(GRAY, (80, 60))).max() < 2


def test_missing_pixels_neither_spread_nor_enter_an_average():
    image = np.full((90, 90), 7, np.float32)
    image[:30], image[50, ::7] = np.nan, np.inf
    expected = np.full((30, 30), 7, np.float32)
    expected[:10] = np.nan
    assert_same(read(encoded(image, "npy"), size=30), expected)


def test_pages_of_different_sizes_join_at_one():
    with tifffile.TiffWriter(file := io.BytesIO()) as tiff:
        for page in (GRAY, GRAY.T):
            tiff.write(page)
    pages = read(file.getvalue(), size=(40, 30))
    assert pages.shape == (2, 30, 40)
    assert_same(read(file.getvalue(), size=(40, 30), page=1), pages[1])


@given(
    shape=st.tuples(st.integers(1, 70), st.integers(1, 70)),
    size=st.integers(1, 20) | st.tuples(st.integers(1, 40), st.integers(1, 40)),
    format=st.sampled_from(["png", "jpg"]),
)
def test_any_flat_picture_stays_flat(shape, size, format):
    found = read(encoded(np.full(shape, 96, np.uint8), format), size=size)
    assert (found.shape[::-1] if isinstance(size, tuple) else min(found.shape)) == size
    assert (found == 96).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 0}, "size must be an integer of at least 1, not 0"),
        ({"size": 1.5}, "size must be an integer"),
        ({"size": "512"}, "size must be an integer"),
        ({"size": (9, -1)}, "size's height must be an integer of at least 1"),
        ({"size": (1, 2, 3)}, r"one number or \(width, height\)"),
        ({"size": 40000}, "size asks for 40000x40000 pixels, and the limit is 1,073,741,824"),
        ({"size": (20, 6), "max_pixels": 100}, "the limit is 100"),
        ({"gray": "yes"}, "gray must be True or False"),
    ],
)
def test_bad_options_are_refused_before_the_file_is_opened(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        read("missing.png", **options)


@pytest.mark.parametrize("format", ["png", "jpg"])
def test_a_strip_is_not_enlarged_past_the_limit(format):
    with pytest.raises(ValueError, match="too large: 30000000x1000"):
        read(encoded(np.zeros((1, 30000), np.uint8), format), size=1000)


@pytest.mark.parametrize("format", ["png", ".TIF", "JPEG", "webp", "npy", "pgm", "svg"])
def test_a_file_gets_what_a_path_gets(tmp_path, format):
    image = fe.trace(GRAY) if format == "svg" else GRAY
    write(path := tmp_path / f"a.{format}", image)
    (file := io.BytesIO()).write(b"before")
    write(file, image, format=format)
    assert file.getvalue() == b"before" + path.read_bytes()


def test_the_format_comes_from_the_name_unless_it_is_given(tmp_path):
    with open(tmp_path / "a.png", "wb") as file:
        write(file, COLOR)
    write(tmp_path / "b.dat", COLOR, format="png")
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.dat").read_bytes() == PNG


@pytest.mark.parametrize(
    ("file", "format", "message"),
    [
        (io.BytesIO(), None, "needs a format"),
        (io.BytesIO(), "mp4", "format must be one of"),
        (io.BytesIO(), "jpg", "JPEG holds one page"),
        (io.StringIO(), "png", "a path or a binary file, not StringIO"),
    ],
)
def test_a_refusal_writes_nothing(file, format, message):
    with pytest.raises((TypeError, ValueError), match=message):
        write(file, [GRAY, GRAY], format=format)
    assert not file.getvalue()
