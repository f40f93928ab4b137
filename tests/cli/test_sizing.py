"""`--gray` and `--size` give a detector what `io.read` gives, and keep the picture's scale."""

import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image
from skimage import data

import fuzzyedge as fe
from fuzzyedge.io import read
from tests.cli.support import assert_draws, files, save
from tests.support import assert_same

COLOR = data.chelsea()[:, :450]
GRAY = COLOR[..., 1]


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("canny --gray", {"gray": True}),
        ("canny --gray --size 100x120", {"gray": True, "size": (100, 120)}),
        ("adaptive --size 140", {"size": 140}),
        ("cfed --size 400", {"gray": True, "size": 400}),
    ],
)
def test_the_drawing_is_that_of_what_read_gives(run, name, words, options):
    save(name, image=COLOR)
    run(f"{words} {name} -o out.png -q")
    detect = {"canny": fe.canny, "adaptive": fe.adaptive_edges, "cfed": fe.cfed}[words.split()[0]]
    assert_draws("out.png", detect(read(name, **options)))


def test_a_folder_is_resumed_only_at_the_same_size(run):
    save("in/wide.jpg", image=COLOR)
    save("in/tall.png", image=GRAY.T)
    for side in (64, 48):
        run(f"canny in --gray --size {side}x{side} --invert -o out --skip-existing")
        assert [read(f"out/{name}").shape for name in files("out")] == [(side, side)] * 2


def test_a_mask_has_the_files_size_and_is_resized_too(run):
    save("a.jpg", image=COLOR)
    save("mask.png", image=np.broadcast_to(np.arange(450) < 225, GRAY.shape).copy())
    run("canny a.jpg --mask mask.png --size 100 --invert -o out.png -q")
    edges = read("out.png")
    assert edges[:, :75].any()
    assert not edges[:, 75:].any()


def test_a_video(run):
    fe.io.write_frames("clip.mkv", [COLOR, COLOR[::-1]])
    run("canny clip.mkv --size 90x60 --invert -o out.mkv -q")
    small = np.asarray(Image.fromarray(COLOR).resize((90, 60), Image.Resampling.BILINEAR))
    first, _ = fe.io.frames("out.mkv")
    assert first.shape == (60, 90)
    assert np.mean((first > 0) == fe.canny(small[..., ::-1])) > 0.97


def test_gray_is_streamed_and_a_size_is_not(run):
    tifffile.imwrite("a.tif", COLOR[:128, :192], tile=(64, 64))
    run("canny a.tif --gray --max-pixels 20000 -o out.tif -q")
    assert_same(read("out.tif") == 0, fe.canny(read("a.tif", gray=True)))
    (error,) = run("canny a.tif --size 9 --max-pixels 20000 -o small.tif", status=1).errors
    assert "too large" in error


def test_a_map_stays_in_its_place(run):
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 4e6)}
    with rasterio.open("map.tif", "w", "GTiff", 450, 300, 1, dtype="uint8", **place) as file:
        file.write(GRAY, 1)
    run("cfed map.tif --size 100x100 -o out.tif -q")
    with rasterio.open("out.tif") as file:
        assert file.crs == place["crs"]
        assert file.transform.almost_equals(rasterio.Affine(30, 0, 5e5 + 750, 0, -30, 4e6))


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
@pytest.mark.parametrize(("dots", "expected"), [(600, 200), (72, 72)])
def test_a_resolution_is_scaled_unless_it_is_a_placeholder(run, name, dots, expected):
    Image.fromarray(GRAY).save(name, dpi=(dots, dots))
    run(f"cfed {name} --size 100 -o out.png -q")
    with Image.open("out.png") as image:
        assert image.info["dpi"] == pytest.approx((expected, expected), abs=0.1)


def test_a_stacks_pixel_size_is_scaled(run):
    stack = np.stack([GRAY] * 2)
    scale = {"axes": "ZYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2}
    tifffile.imwrite("a.ome.tif", stack, metadata=scale)
    scale = {"axes": "ZYX", "unit": "um", "xorigin": 90}
    tifffile.imwrite("b.tif", stack, imagej=True, resolution=(6, 6), metadata=scale)
    run("cfed a.ome.tif b.tif --size 100x100 -o out -q")
    ome, imagej = (f"out/{name}" for name in files("out"))
    with tifffile.TiffFile(ome) as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        assert [pixels[f"PhysicalSize{axis}"] for axis in "XYZ"] == [1.5, 1.5, 2]
    with tifffile.TiffFile(imagej) as file:
        assert file.pages[0].resolution == (2, 2)
        assert file.imagej_metadata["xorigin"] == 5


@pytest.mark.parametrize("size", ["0", "9x0", "9x9x9", "big", "1.5", "40000"])
def test_a_bad_size_is_a_wrong_call(run, size):
    save("a.png")
    (error,) = run(f"canny a.png --size {size}", status=2).errors
    assert "--size" in error
    assert files() == ["a.png"]
