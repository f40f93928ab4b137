"""The command as a whole process: start-up, batches, stacks and streaming."""

import os
import shutil
import sys
from functools import partial

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from benchmarks.frames import frame, rgb_frame
from benchmarks.processes import launch, peak_memory, with_peak_memory

PROCESSES = "The command as a whole process, on all cores"
SCALING = "The command on more files and larger images"
COMMAND = [sys.executable, "-m", "fuzzyedge"]
OURS, PEER = "fuzzyedge cfed", "Peer"

OPENCV_LOOP = """
import cv2, os
os.makedirs("out")
for name in os.listdir("in"):
    gray = cv2.imread(f"in/{name}", cv2.IMREAD_GRAYSCALE)
    cv2.imwrite(f"out/{name}.png", cv2.Canny(gray, 50, 150))
"""


def time_process(measure, cell, folder, words, rounds):
    """Time a program, each time with no output from before."""
    call = partial(launch, folder, words)
    clear = partial(shutil.rmtree, folder / "out", ignore_errors=True)
    return measure(*cell, call, setup=clear, rounds=rounds)


@pytest.fixture
def record_cost(measure, record, folder):
    def put(row, *words):
        words = with_peak_memory([*COMMAND, *words, "-o", "out", "-q"])
        printed = time_process(measure, (SCALING, row, "Time"), folder, words, rounds=1)
        record(SCALING, row, "Peak memory", peak_memory(printed))

    return put


def fill_with_jpegs(folder, count):
    """Write crops of photographs at the size of BSDS500's, and link further names to them."""
    (folder / "in").mkdir()
    mosaic = rgb_frame("2160×3840")
    for n in range(count):
        if n < 100:
            crop = mosaic[n // 10 * 200 :, n % 10 * 370 :][:321, :481]
            Image.fromarray(crop).save(folder / f"in/{n}.jpg", quality=95)
        else:
            os.link(folder / f"in/{n % 100}.jpg", folder / f"in/{n}.jpg")


@pytest.fixture
def folder(tmp_path):
    yield tmp_path
    shutil.rmtree(tmp_path)


@pytest.mark.parametrize("side", [OURS, PEER])
def test_one_small_file(measure, folder, side):
    fill_with_jpegs(folder, 1)
    commands = {
        OURS: [*COMMAND, "cfed", "in/0.jpg", "-o", "out"],
        PEER: [sys.executable, "-c", "import numpy, PIL.Image"],
    }
    row = "One JPEG of 481×321; the peer only imports NumPy and Pillow"
    time_process(measure, (PROCESSES, row, side), folder, commands[side], rounds=5)


@pytest.mark.parametrize("side", [OURS, PEER])
def test_a_thousand_jpegs(measure, folder, side):
    fill_with_jpegs(folder, 1000)
    commands = {
        OURS: [*COMMAND, "cfed", "in", "-o", "out", "-q"],
        PEER: [sys.executable, "-c", OPENCV_LOOP],
    }
    row = "1,000 such JPEGs to PNG; the peer loops over imread (grey), Canny and imwrite"
    time_process(measure, (PROCESSES, row, side), folder, commands[side], rounds=1)


@pytest.mark.parametrize("count", [150, 1500])
def test_more_files(record_cost, folder, count):
    fill_with_jpegs(folder, count)
    record_cost(f"cfed, {count:,} JPEGs", "cfed", "in")


@pytest.mark.parametrize(("count", "bits"), [(30, 8), (300, 8), (300, 12)])
def test_more_pages(record_cost, folder, count, bits):
    """The range of 12-bit pages is found in a first pass."""
    mosaic = frame("2160×3840") if bits == 8 else frame("2160×3840") * np.uint16(16)
    tifffile.imwrite(
        folder / "stack.tif",
        (mosaic[n // 2 :, n:][:512, :512].copy() for n in range(count)),
        shape=(count, 512, 512),
        dtype=mosaic.dtype,
        compression="zlib",
        compressionargs={"level": 1},
    )
    row = f"cfed, a TIFF of {count:,} pages of 512×512, {bits} bits"
    record_cost(row, "cfed", "stack.tif")


def test_a_vast_tiff(record_cost, folder):
    side, mosaic = 16000, frame("2160×3840")
    tiles = [
        [imagecodecs.deflate_encode(mosaic[y:, x:][:512, :512].copy()) for x in range(0, 3584, 512)]
        for y in range(0, 2048, 512)
    ]
    places = range(-(-side // 512))
    tifffile.imwrite(
        folder / "vast.tif",
        (tiles[row % 4][column % 7] for row in places for column in places),
        shape=(side, side),
        dtype="uint8",
        tile=(512, 512),
        compression="zlib",
    )
    record_cost(f"cfed, a tiled TIFF of {side:,}×{side:,}", "cfed", "vast.tif")
