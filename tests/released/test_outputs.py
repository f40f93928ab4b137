"""The command knows the files that its released versions wrote, and still reads them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image, PngImagePlugin

import fuzzyedge as fe
from tests.cli.support import files, save
from tests.files.makers import PICTURE, save_dicom

KEPT = Path(__file__).with_name("outputs")
RUNS = [
    pytest.param(listing.parent, words, id=f"{listing.parent.name}: {words}")
    for listing in sorted(KEPT.glob("*/commands.txt"))
    for words in listing.read_text(encoding="utf-8").splitlines()
]


def contents():
    return {name: Path(name).read_bytes() for name in files()}


@pytest.mark.parametrize(("release", "words"), RUNS)
def test_a_released_output_is_skipped(run, release, words):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    before = contents()
    written = {name: Path(name).stat().st_mtime_ns for name in before}
    run(f"{words} --skip-existing")
    assert contents() == before
    assert {name: Path(name).stat().st_mtime_ns for name in before} == written


@pytest.mark.parametrize(("release", "words"), RUNS)
def test_a_released_output_is_replaced_and_not_doubled(run, release, words):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    before = files()
    run(words)
    assert files() == before


@pytest.mark.parametrize("path", sorted(KEPT.glob("*/formats/*")), ids=lambda path: path.name)
def test_a_released_drawing_still_opens(path):
    drawn = zarr.open_array(path, mode="r")[...] if path.is_dir() else fe.io.read(path)
    expected = ~fe.cfed(fe.io.read(path.parents[1] / "photo.png"))
    assert np.array_equal(np.atleast_3d(drawn)[..., 0] > 127, expected)


def _save_png(path, comment):
    (chunks := PngImagePlugin.PngInfo()).add_text("Comment", comment)
    Image.fromarray(PICTURE).save(path, pnginfo=chunks)


def _save_pgm(path, comment):
    Path(path).write_bytes(f"P5\n# {comment}\n99 64\n255\n".encode() + PICTURE.tobytes())


#: Other libraries put the comment where version 1.0.0 puts it.
WITH_COMMENT = {
    "png": _save_png,
    "jpg": lambda path, comment: Image.fromarray(PICTURE).save(path, comment=comment),
    "gif": lambda path, comment: Image.fromarray(PICTURE).save(path, comment=comment),
    "pgm": _save_pgm,
    "tif": lambda path, text: tifffile.imwrite(path, PICTURE, description=text, metadata=None),
    "dcm": lambda path, comment: save_dicom(path, PICTURE, DerivationDescription=comment),
}


@pytest.mark.parametrize("suffix", WITH_COMMENT)
@pytest.mark.parametrize(
    ("command", "kind"),
    [
        ("cfed", "edges"),
        ("cfed", "compare"),
        ("cfed", "histogram"),
        ("enhance complement", "enhanced"),
    ],
)
def test_an_output_with_the_released_comment_is_no_input(run, suffix, command, kind):
    save("in/a.png")
    WITH_COMMENT[suffix](f"in/renamed.{suffix}", f"Made by fuzzyedge ({kind})")
    WITH_COMMENT[suffix](f"in/own.{suffix}", "Made by somebody else")
    assert run(f"{command} in -o out").errors[0].endswith("1 earlier output passed over")
    assert [name.partition("-")[0] for name in files("out")] == ["a", "own"]


@pytest.mark.parametrize("suffix", WITH_COMMENT)
def test_a_drawing_with_the_released_comment_is_replaced(run, suffix):
    save("a.bmp", image=np.rot90(PICTURE))
    WITH_COMMENT[suffix](f"a-edges.{suffix}", "Made by fuzzyedge (edges)")
    before = Path(f"a-edges.{suffix}").read_bytes()
    run(f"cfed a.bmp --format {suffix}")
    assert files() == [f"a-edges.{suffix}", "a.bmp"]
    assert Path(f"a-edges.{suffix}").read_bytes() != before
