"""Unusual but sound TIFF files are read, with the right pages."""

import io
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import fuzzyedge as fe
from fuzzyedge._files.pages import ReadOptions
from fuzzyedge._files.sources import open_pages
from fuzzyedge.io import read
from tests.files.makers import COLOR, PICTURE, STACK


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


@pytest.mark.parametrize("excess", [99, 99 * 40, 7])
@pytest.mark.parametrize("layout", [{"rowsperstrip": 32}, {"tile": (32, 112)}])
@pytest.mark.parametrize("compression", ["zlib", "lzw", "zstd", "lzma"])
def test_segments_that_hold_more_than_their_rows(tmp_path, compression, layout, excess):
    stored = np.pad(PICTURE, ((0, 0), (0, 13))) if "tile" in layout else PICTURE
    encode = getattr(imagecodecs, f"{compression}_encode")
    segments = (encode(stored[top : top + 32].tobytes() + b"x" * excess) for top in (0, 32))
    options = {"shape": PICTURE.shape, "dtype": "u1", "compression": compression, **layout}
    tifffile.imwrite(tmp_path / "a", segments, **options)
    np.testing.assert_array_equal(read(tmp_path / "a"), PICTURE)


def test_packbits_may_hold_only_whole_rows_more(tmp_path):
    def save(excess):
        strips = [imagecodecs.packbits_encode(PICTURE.tobytes() + bytes(excess))]
        options = {"shape": PICTURE.shape, "dtype": "u1", "compression": "packbits"}
        tifffile.imwrite(tmp_path / "a", iter(strips), rowsperstrip=64, **options)
        return tmp_path / "a"

    np.testing.assert_array_equal(read(save(2 * 99)), PICTURE)
    with pytest.raises(ValueError, match="too long"):
        read(save(7))


@pytest.mark.parametrize("name", ["cell 1", "Image1", "labelled nuclei"])
@pytest.mark.parametrize("second", [STACK[:2, ::2, ::2], STACK[:1, ::8, ::8], STACK[:2]], ids=len)
def test_each_ome_series_gives_its_pages_and_its_scale(run, name, second):
    with tifffile.TiffWriter("a.tif", ome=True) as tiff:
        tiff.write(STACK[:2], metadata={"PhysicalSizeX": 2, "PhysicalSizeY": 4})
        tiff.write(second, metadata={"Name": name, "PhysicalSizeX": 1, "PhysicalSizeY": 1})
        tiff.write(COLOR[::3, ::3], metadata={"Name": "slide_label"})
    run("cfed a.tif -o b.tif")
    with tifffile.TiffFile("b.tif") as tiff:
        for page, source in zip(tiff.pages, [*STACK[:2], *second], strict=True):
            np.testing.assert_array_equal(page.asarray() == 0, fe.cfed(source))
    with open_pages("a.tif", ReadOptions()) as pages:
        sizes = [page.metadata.pixel_size for page in pages]
    assert sizes == [(0.002, 0.004)] * 2 + [(0.001, 0.001)] * len(second)


@pytest.mark.parametrize("flags", ["", "--max-pixels 4000"])
@pytest.mark.parametrize("stack", [STACK[:3], STACK[:4], STACK[:8].reshape(2, 4, 64, 99)], ids=len)
def test_slices_that_tifffile_saved_as_colour_get_a_line(run, stack, flags):
    tifffile.imwrite("a.tif", stack, photometric="rgb", planarconfig="separate")
    (line,) = [each for each in run(f"cfed a.tif -o b.tif {flags}").errors if "planes" in each]
    assert "photometric='minisblack'" in line
    tifffile.imwrite("a.tif", stack, photometric="minisblack")
    assert run(f"cfed a.tif -o b.tif {flags}").errors == []
    np.testing.assert_array_equal(read("b.tif") == 0, fe.cfed(stack).reshape(-1, 64, 99))


@pytest.mark.parametrize("shape", [(2, 64, 99), (600, 700)])
def test_a_streamed_imagej_file_has_strips_since_imagej_cannot_open_tiles(run, shape):
    image = np.resize(STACK, shape)
    tifffile.imwrite("a.tif", image, imagej=True)
    run(f"cfed a.tif -o b.tif --max-pixels {image.size // 4}")
    with tifffile.TiffFile("b.tif") as tiff:
        assert tiff.is_imagej
        assert not any(page.is_tiled for page in tiff.pages)
        np.testing.assert_array_equal(tiff.asarray() == 0, fe.cfed(image))
