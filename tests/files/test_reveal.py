"""The command draws a picture that a viewer would hide or tint, and knows the rarer formats."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

import fuzzyedge as fe
from tests.cli.support import assert_draws, files, save
from tests.files.makers import COLOR, PICTURE, save_dicom

WAYS = ["", "--max-pixels 2000"]


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.tga"])
def test_white_on_a_clear_ground(run, name):
    save(name, image=np.dstack([np.full_like(COLOR, 255), PICTURE]))
    (line,) = run(f"cfed {name}").errors
    assert "laid over black" in line
    assert_draws("a-edges.png", fe.cfed(PICTURE))


@pytest.mark.parametrize("flags", WAYS)
def test_a_band_of_data_that_is_tagged_as_alpha(run, flags):
    tifffile.imwrite("a.tif", np.dstack([COLOR, PICTURE // 16]), tile=(32, 32))
    (line,) = run(f"cfed a.tif -o b.tif {flags}").errors
    assert "alpha channel would hide the picture" in line
    assert_draws("b.tif", fe.cfed(COLOR))


def test_ordinary_transparency_lies_over_white(run):
    save("a.png", image=np.dstack([COLOR, np.uint8(255) * (PICTURE > 60)]))
    assert run("cfed a.png").errors == []
    assert_draws("a-edges.png", fe.cfed(fe.io.read("a.png")))


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.gif", "a.bmp"])
@pytest.mark.parametrize("color", [(0, 0, 1), (1, 0, 0), (1, 0, 1)])
def test_one_channel_with_a_table_of_one_colour(run, name, color):
    image = Image.frombytes("P", PICTURE.shape[::-1], PICTURE.tobytes())
    image.putpalette(np.outer(range(256), color).ravel().tolist())
    image.save(name)
    run(f"cfed {name}")
    assert_draws("a-edges.png", fe.cfed(PICTURE))


def test_a_window_that_leaves_one_tone_is_left_out(run):
    save_dicom("a.dcm", PICTURE, WindowCenter=9000, WindowWidth=100)
    (line,) = run("cfed a.dcm").errors
    assert "one flat tone" in line
    assert_draws("a-edges.png", fe.cfed(PICTURE))


@pytest.mark.parametrize("flags", WAYS)
@pytest.mark.parametrize("version", [2, 3])
def test_the_layout_of_bioformats2raw(run, flags, version):
    def attributes(fields):
        return {"attributes": {"ome": fields} if version == 3 else fields}

    layout = attributes({"bioformats2raw.layout": 3})
    root = zarr.create_group("a.zarr", zarr_format=version, **layout)
    series = root.create_group("0", **attributes({"multiscales": [{"datasets": [{"path": "0"}]}]}))
    series.create_array("0", data=PICTURE[None, None, None], chunks=(1, 1, 1, 32, 32))
    run(f"cfed a.zarr -o b.tif {flags}")
    assert_draws("b.tif", fe.cfed(PICTURE))


def test_rare_formats_in_a_folder_are_drawn_or_fail(run):
    save("a.jp2", "b.tga")
    Path("c.avif").write_bytes(bytes(100))
    Path("d.exr").write_bytes(b"v/1\x01\x02\0\0\0")
    *_, closing = run("cfed . -o out", status=1).errors
    assert closing.endswith("2 failed")
    assert files("out") == ["a-edges.png", "b-edges.png"]
