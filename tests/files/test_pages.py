"""The page reader decodes no more than it is asked for, and the page writer holds nothing back."""

import io
import sys
import weakref

import numpy as np
import pytest
import tifffile
import zarr
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from fuzzyedge._files.errors import BadImageError, TooLargeError
from fuzzyedge._files.formats.tiff import writing
from fuzzyedge._files.pages import (
    Metadata,
    Page,
    ReadOptions,
    WriteOptions,
    as_one_array,
)
from fuzzyedge._files.sinks import write_pages
from fuzzyedge._files.sources import open_pages
from fuzzyedge.io import read
from tests.files.makers import PICTURE, STACK, STACK_MAKERS, as_gray8

METADATA = Metadata(len(STACK), STACK.size)


@pytest.fixture(params=STACK_MAKERS)
def path(request, tmp_path):
    STACK_MAKERS[request.param](tmp_path / request.param, STACK)
    return str(tmp_path / request.param)


def test_pages_come_one_at_a_time_and_are_let_go(path):
    with open_pages(path, ReadOptions(max_pixels=2 * PICTURE.size)) as reader:
        assert reader.metadata[:2] == METADATA[:2]
        earlier = []
        for page, expected in zip(reader, STACK, strict=True):
            np.testing.assert_array_equal(as_gray8(page.pixels), expected)
            earlier.append(weakref.ref(page.pixels))
            assert sum(reference() is not None for reference in earlier) <= 2


def test_a_pass_may_run_in_the_middle_of_another(path):
    with open_pages(path, ReadOptions()) as reader:
        for number, (page, expected) in enumerate(zip(reader, STACK, strict=True)):
            np.testing.assert_array_equal(as_gray8(page.pixels), expected)
            if number in (0, 5):
                np.testing.assert_array_equal([as_gray8(each.pixels) for each in reader], STACK)


def test_the_limit_is_on_what_is_held_at_once(path):
    for options in (ReadOptions(PICTURE.size - 1), ReadOptions(STACK.size - 1, all_at_once=True)):
        with pytest.raises(TooLargeError), open_pages(path, options):
            pass


def test_a_page_is_decoded_only_when_it_is_asked_for(tmp_path):
    STACK_MAKERS["deflated.tif"](path := tmp_path / "a.tif", STACK)
    with tifffile.TiffFile(path) as tiff, path.open("r+b") as file:
        file.seek(tiff.pages[2].dataoffsets[0])
        file.write(bytes(99))
    with open_pages(str(path), ReadOptions()) as reader:
        pages = iter(reader)
        np.testing.assert_array_equal([next(pages).pixels, next(pages).pixels], STACK[:2])
        with pytest.raises(BadImageError, match="damaged"):
            next(pages)


def test_an_endless_stack_is_refused_at_once(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", shape=(10**12, 9, 9), chunks=(1, 9, 9), dtype="u1")
    with (
        pytest.raises(TooLargeError, match="limit for streaming"),
        open_pages(str(tmp_path / "a.zarr"), ReadOptions()),
    ):
        pass


def test_an_unknown_variant_is_not_only_called_damaged():
    tifffile.imwrite(file := io.BytesIO(), PICTURE)
    with tifffile.TiffFile(io.BytesIO(file.getvalue())) as tiff:
        file.seek(tiff.pages.first.tags["Compression"].valueoffset)
        file.write((32809).to_bytes(2, sys.byteorder))
    with pytest.raises(ValueError, match="compression, THUNDERSCAN, is not supported"):
        read(io.BytesIO(file.getvalue()))
    Image.fromarray(PICTURE).save(file := io.BytesIO(), "JPEG")
    twelve_bits = file.getvalue().replace(b"\xff\xc0\0\x0b\x08", b"\xff\xc0\0\x0b\x0c")
    with pytest.raises(ValueError, match=r"unsupported JPEG.*12-bit"):
        read(io.BytesIO(twelve_bits))


@pytest.mark.parametrize("suffix", [".tif", ".png", ".pgm", ".npy"])
def test_each_page_is_written_before_the_next_is_made(suffix):
    file, sizes = io.BytesIO(), []

    def pages():
        for pixels in STACK:
            sizes.append(len(file.getvalue()))
            yield Page(pixels, METADATA)

    write_pages(file, pages(), WriteOptions(suffix))
    assert (np.diff(sizes) > 1000).all()
    np.testing.assert_array_equal(read(io.BytesIO(file.getvalue())), STACK)


@pytest.mark.parametrize(("limit", "is_big"), [(STACK.size, False), (STACK.size - 1, True)])
def test_bigtiff_is_chosen_before_the_pages_have_come(monkeypatch, limit, is_big):
    monkeypatch.setattr(writing, "MAX_CLASSIC_BYTES", limit)
    pages = (Page(pixels, METADATA) for pixels in (PICTURE[:1], *STACK[1:]))
    write_pages(file := io.BytesIO(), pages, WriteOptions(".tif"))
    with tifffile.TiffFile(io.BytesIO(file.getvalue())) as tiff:
        assert tiff.is_bigtiff == is_big


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=2, max_size=5))
def test_a_stack_takes_the_most_depth_and_colour_of_its_pages(kinds):
    def variant(pixels, deep, color):
        pixels = pixels * np.uint16(257) if deep else pixels
        return np.dstack([pixels] * 3) if color else pixels

    metadata = Metadata(len(kinds), len(kinds) * PICTURE.size)
    pages = (Page(variant(STACK[n], *kind), metadata) for n, kind in enumerate(kinds))
    expected = [variant(pixels, *np.any(kinds, axis=0)) for pixels in STACK[: len(kinds)]]
    np.testing.assert_array_equal(as_one_array(pages), np.array(expected), strict=True)
