"""Under a name of its choice, the command replaces only its own outputs, and skips the same one."""

import os
import re
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
import zarr
from PIL import Image

import fuzzyedge as fe
from fuzzyedge._batch import schedule, task, unmarked
from fuzzyedge._files.marks import KINDS, Mark, read_mark
from fuzzyedge._files.pages import Metadata, Page, ReadOptions, WriteOptions
from fuzzyedge._files.sinks import write_pages
from tests.cli.support import OUTPUT_SUFFIXES, assert_draws, files, save
from tests.files.makers import PICTURE
from tests.files.video.clips import gray_clip, moving

DRAWING = np.where(fe.cfed(PICTURE), 0, 255).astype(np.uint8)
LARGE = np.tile(PICTURE, (5, 4))


def store(path, pixels):
    """Write a file without a mark, as a user would, and as version 1.0 wrote four formats."""
    if path.endswith(".zarr"):
        zarr.create_array(path, data=pixels)
    else:
        fe.io.write(path, pixels)


def contents(folder="."):
    return {name: Path(folder, name).read_bytes() for name in files(folder)}


def is_skipped(run, words):
    return any("1 already there" in line for line in run(f"{words} --skip-existing").errors)


@pytest.mark.parametrize("suffix", OUTPUT_SUFFIXES)
@pytest.mark.parametrize("flags", ["", "--skip-existing", "-o .", "-o . --skip-existing"])
def test_a_users_file_keeps_its_name_and_content(run, suffix, flags):
    save("scan.png")
    store(f"scan-edges.{suffix}", 255 - DRAWING)
    before = contents()
    for _ in range(2):
        run(f"cfed scan.png --format {suffix} {flags}")
        assert sorted(os.listdir()) == [
            f"scan-edges.{suffix}",
            "scan.png",
            f"scan.png-edges.{suffix}",
        ]
    assert before.items() <= contents().items()


@pytest.mark.parametrize("make", [Path.touch, Path.mkdir, lambda path: path.write_text("notes")])
def test_so_does_what_is_no_picture(run, make):
    save("a.png")
    make(Path("a-edges.png"))
    run("cfed a.png")
    assert_draws("a.png-edges.png", fe.cfed(PICTURE))


def test_so_does_another_kind_of_output(run):
    save("a.png")
    run("enhance complement a.png -o a-edges.png")
    run("cfed a.png")
    assert files() == ["a-edges.png", "a.png", "a.png-edges.png"]


def test_so_does_a_file_that_appears_during_the_run(run, monkeypatch):
    def process(job, settings):
        Path("a-edges.png").write_text("new")
        return task.process(job, settings)

    save("a.png")
    monkeypatch.setattr(schedule, "process", process)
    assert "is not replaced" in run("cfed a.png", status=1).errors[0]
    assert Path("a-edges.png").read_text() == "new"


@pytest.mark.parametrize("suffix", ["png", "bmp", "webp", "npy", "zarr"])
def test_a_photograph_with_a_drawings_name_is_drawn_and_so_is_its_neighbour(run, suffix):
    save("cliff.png")
    store(f"cliff-edges.{suffix}", PICTURE)
    assert "2 images written" in run("cfed . --skip-existing").errors[0]
    assert "2 already there" in run("cfed . --skip-existing").errors[0]


@pytest.mark.parametrize("suffix", OUTPUT_SUFFIXES)
@pytest.mark.parametrize("output", ["--format {}", "-o out --format {}", "-o out/own.{}"])
def test_only_the_same_drawing_is_skipped(run, suffix, output):
    save("a.png")
    words = f"a.png {output.format(suffix)}"
    assert not is_skipped(run, f"cfed {words}")
    names = os.listdir("out" if "out" in output else ".")
    assert is_skipped(run, f"cfed {words}")
    assert not is_skipped(run, f"rules {words}")
    assert is_skipped(run, f"rules {words}")
    assert os.listdir("out" if "out" in output else ".") == names


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("cfed", "cfed --hi 48.0 --thin --threads 1 -v --max-pixels 1e6", True),
        ("cfed --lo 1 --hi 30", "cfed --hi 30 --lo 1", True),
        ("cfed --mask left.png", "cfed --mask ./left.png", True),
        ("cfed", "cfed --hi 30", False),
        ("cfed", "cfed --no-thin", False),
        ("cfed", "cfed --invert", False),
        ("cfed", "cfed --graded", False),
        ("cfed", "cfed --range 0 200", False),
        ("cfed --mask left.png", "cfed --mask right.png", False),
        ("regions", "regions --stretch none", False),
        ("enhance log", "enhance log", True),
        ("enhance log", "enhance complement", False),
        ("enhance log", "enhance log --c 2", False),
    ],
)
def test_the_options_that_bear_on_the_result_count(run, first, second, same):
    save("a.png")
    save("left.png", image=np.indices(PICTURE.shape)[1] < 50)
    save("right.png", image=np.indices(PICTURE.shape)[1] > 50)
    run(f"{first} a.png")
    assert is_skipped(run, f"{second} a.png") == same


@pytest.mark.parametrize("name", ["a.png", "a.bmp", "a.zarr"])
@pytest.mark.parametrize("image", [PICTURE, LARGE])
def test_a_changed_source_is_drawn_again(run, name, image):
    store(name, image)
    run(f"cfed {name}")
    assert is_skipped(run, f"cfed {name}")
    os.utime("a-edges.png", (1e9, 1e9))  # the clock may not have ticked yet
    shutil.rmtree(name, ignore_errors=True)
    image = image.copy()
    image[40, 50] ^= 255
    store(name, image)
    assert not is_skipped(run, f"cfed {name}")
    assert_draws("a-edges.png", fe.cfed(image))


@pytest.mark.parametrize("image", [PICTURE, LARGE])
def test_another_source_of_the_same_name_and_size_is_drawn(run, image):
    save("x/a.bmp", image=image)
    save("y/a.bmp", image=image[::-1])
    run("cfed x -o out")
    assert not is_skipped(run, "cfed y -o out")
    assert_draws("out/a-edges.png", fe.cfed(image[::-1]))


def test_a_tree_can_be_moved_and_a_copy_of_a_source_gives_the_same_bytes(run):
    save("x/a.bmp", image=LARGE)
    run("cfed x")
    os.rename("x", "y")
    assert is_skipped(run, "cfed y")
    shutil.copy("y/a.bmp", "b.bmp")
    run("cfed b.bmp")
    assert Path("b-edges.png").read_bytes() == Path("y/a-edges.png").read_bytes()


def test_a_named_output_of_the_users_own_is_skipped_and_not_replaced(run):
    save("a.png", "own.png")
    before = contents()
    assert is_skipped(run, "cfed a.png -o own.png")
    assert contents() == before


def test_a_streamed_output_is_known_too(run):
    np.save("a.npy", LARGE)
    for suffix in ("tif", "zarr"):
        words = f"cfed a.npy --format {suffix} --max-pixels 40000"
        assert [is_skipped(run, words), is_skipped(run, words)] == [False, True]


@pytest.mark.parametrize("suffix", ["bmp", "webp", "npy", "zarr"])
def test_an_unmarked_drawing_of_version_one_is_neither_replaced_nor_copied(run, suffix):
    save("a.png")
    store(f"a-edges.{suffix}", DRAWING)
    before = contents()
    (closing,) = run(f"cfed . --format {suffix}").errors
    assert closing.endswith("1 already there, 1 earlier output passed over")
    assert contents() == before
    run(f"cfed . --format {suffix} --hi 20")
    assert sorted(os.listdir()) == [f"a-edges.{suffix}", "a.png", f"a.png-edges.{suffix}"]
    assert before.items() <= contents().items()


def test_large_unmarked_files_are_compared_in_chunks(here, monkeypatch):
    monkeypatch.setattr(unmarked, "_OPTIONS", ReadOptions(2000))
    changed = DRAWING.copy()
    changed[-1, -1] ^= 255
    for name, pixels in {"a": DRAWING, "b": DRAWING, "c": changed}.items():
        zarr.create_array(f"{name}.zarr", data=pixels, chunks=(32, 32))
    assert unmarked.looks_like_drawing("a.zarr")
    assert unmarked.have_same_content("a.zarr", "b.zarr")
    assert not unmarked.have_same_content("a.zarr", "c.zarr")


@pytest.mark.parametrize("suffix", OUTPUT_SUFFIXES)
@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 300, 301, 3), (3, 40, 50)])
def test_every_format_gives_its_mark_back(here, rng, suffix, shape):
    if (shape[0] > 1 and suffix in ("jpg", "bmp")) or (len(shape) > 3 and suffix == "pgm"):
        shape = (1, *shape[1:3])
    pages = [Page(p, Metadata(shape[0], 1)) for p in rng.integers(0, 256, shape, np.uint8)]
    for mark in (Mark(KINDS[-1], "f0123456789abcde"), Mark(KINDS[0]), None):
        write_pages(f"a.{suffix}", pages, WriteOptions(f".{suffix}", mark.comment if mark else ""))
        assert read_mark(f"a.{suffix}") == mark


def test_marked_files_are_ordinary_ones(run):
    save("a.png")
    for suffix in ("bmp", "webp", "npy", "zarr"):
        run(f"cfed a.png --format {suffix}")
    for name in ("a-edges.bmp", "a-edges.webp"):
        np.testing.assert_array_equal(cv2.imread(name, cv2.IMREAD_GRAYSCALE), DRAWING)
        with Image.open(name) as image:
            np.testing.assert_array_equal(image.convert("L"), DRAWING)
    bmp, npy = Path("a-edges.bmp").read_bytes(), Path("a-edges.npy").read_bytes()
    assert int.from_bytes(bmp[2:6], "little") == len(bmp)
    assert len(npy) - DRAWING.size == npy.index(b"\n") + 1 == 192
    for mode in (None, "r"):
        np.testing.assert_array_equal(np.load("a-edges.npy", mode), DRAWING, strict=True)
    np.testing.assert_array_equal(zarr.open_array("a-edges.zarr")[...], DRAWING, strict=True)


@pytest.mark.parametrize(
    "output", ["new/../a.png", "new/deep/../../a.png", "new/../link/a.png", "a.png/../a.png"]
)
def test_no_detour_leads_over_an_input(run, output):
    save("a.png")
    os.symlink(".", "link")
    before = Path("a.png").read_bytes()
    assert "never overwritten" in run(f"canny a.png -o {output}", status=2).errors[0]
    assert (sorted(os.listdir()), Path("a.png").read_bytes()) == (["a.png", "link"], before)


@pytest.mark.parametrize("folder", ["new/..", "new/../", "new/../."])
def test_nor_does_a_detour_to_a_folder(run, folder):
    save("a.png")
    run("enhance log a.png")
    run("cfed a.png -o a-edges.png")
    before = contents()
    run(f"cfed a.png --mask a-edges.png -o {folder}")
    assert before.items() < contents().items()


EDITS = {
    "a digit": lambda text: text[:-40] + text[-40:].replace(".", "7."),
    "a line less": lambda text: text.replace(text.splitlines(keepends=True)[-3], ""),
    "an end": lambda text: text + "\n",
}


def unseal(path):
    """Give a text the mark that version 1.1 wrote."""
    Path(path).write_bytes(re.sub(rb" crc \w{8}", b"", Path(path).read_bytes(), count=1))


@pytest.mark.parametrize("suffix", ["svg", "geojson"])
@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("is_sealed", [True, False])
def test_an_edited_text_is_the_users(run, suffix, edit, is_sealed):
    save("a.png")
    run(words := f"cfed a.png --format {suffix}")
    if not is_sealed:
        unseal(f"a-edges.{suffix}")
    path = Path(f"a-edges.{suffix}")
    path.write_text(edited := EDITS[edit](path.read_text()))
    assert is_skipped(run, words)
    for more in ("", "--hi 20", f"--hi 30 --skip-existing -o {path}"):
        run(f"{words} {more}")
        assert files() == [path.name, "a.png", f"a.png-edges.{suffix}"]
    assert path.read_text() == edited


@pytest.mark.parametrize("suffix", ["svg", "geojson"])
def test_an_untouched_text_is_replaced_and_an_unsealed_one_is_not_copied(run, suffix):
    save("a.png")
    run(f"cfed a.png --format {suffix} --hi 20")
    run(f"cfed a.png --format {suffix}")
    unseal(f"a-edges.{suffix}")
    run(f"cfed a.png --format {suffix}")
    assert files() == [f"a-edges.{suffix}", "a.png"]


def test_edited_and_unsealed_frames_are_kept_and_count_as_done(run):
    run(words := f"cfed {gray_clip('a.mkv', moving(3))} -o out --format svg")
    with open("out/a-edges-000002.svg", "a") as file:
        file.write("<!-- mine -->")
    assert is_skipped(run, words)
    assert "has been edited" in run(words, status=1).errors[0]
    for name in files("out"):
        unseal(f"out/{name}")
    before = contents()
    assert is_skipped(run, words)
    run(words)
    assert before.items() < contents().items()
