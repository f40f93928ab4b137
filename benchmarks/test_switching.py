"""What a program gains when it switches: the stand-ins, reading JPEGs, and whole loops."""

import shutil
import sys
from functools import partial

import cv2
import numpy as np
import pytest
import skimage

import fuzzyedge as fe
from benchmarks import footage, peers
from benchmarks.processes import launch
from fuzzyedge.compat.opencv import Canny
from fuzzyedge.compat.skimage import canny

STAND_INS = "The stand-ins, for a pixel"
FILES = "From JPEG files"
OURS, PEER = "fuzzyedge", "The original"
SIZE = (512, 512)
FOLDER_FILES = 200

OPENCV_POOL = """
import cv2, multiprocessing, os
def draw(name):
    small = cv2.resize(cv2.imread(f"in/{name}", FLAG), (512, 512))
    cv2.imwrite(f"out/{name}.png", cv2.Canny(small, 50, 150))
if __name__ == "__main__":
    os.makedirs("out")
    cv2.setNumThreads(1)
    with multiprocessing.Pool() as pool:
        pool.map(draw, os.listdir("in"), 8)
"""


def public_frames(pattern):
    if not (folder := footage.public_data("frames")):
        pytest.skip("FUZZYEDGE_DATA has no frames")
    return sorted(folder.glob(pattern))


@pytest.fixture(scope="module")
def frames():
    return [cv2.imread(str(path)) for path in public_frames("video-*")]


@pytest.fixture(scope="module")
def jpegs():
    return list(map(str, public_frames("*.jpg")))


def for_each(function, items):
    return lambda: [function(item) for item in items]


def with_aperture(aperture, l2=False, color=False):
    """The thresholds grow with the aperture's gain, so that about as many pixels are marked."""
    gain = 12 ** (aperture // 2 - 1)
    return lambda bgr: (
        bgr if color else peers.gray(bgr),
        50 * gain,
        150 * gain,
        None,
        aperture,
        l2,
    )


OPENCV_CALLS = {
    "`Canny` on grey": with_aperture(3),
    "`Canny` on colour": with_aperture(3, color=True),
    "`Canny` with `L2gradient`": with_aperture(3, l2=True),
    "`Canny` at aperture 5": with_aperture(5),
    "`Canny` at aperture 7": with_aperture(7),
    "`Canny(dx, dy)`": lambda bgr: (*cv2.spatialGradient(peers.gray(bgr)), 50, 150),
}
SKIMAGE_CALLS = {
    "scikit-image's `canny`, σ = 1": {"sigma": 1},
    "scikit-image's `canny`, σ = 3": {"sigma": 3},
    "scikit-image's `canny`, σ = 5": {"sigma": 5},
    "scikit-image's `canny`, σ = 1 and quantiles": {
        "low_threshold": 0.8,
        "high_threshold": 0.9,
        "use_quantiles": True,
    },
}


def count_pixels(frames):
    return sum(frame[..., 0].size for frame in frames)


@pytest.mark.parametrize("side", [OURS, PEER])
@pytest.mark.parametrize("row", OPENCV_CALLS)
def test_opencvs_canny(measure, frames, row, side):
    function = Canny if side == OURS else cv2.Canny
    loop = for_each(lambda call: function(*call), list(map(OPENCV_CALLS[row], frames)))
    measure(STAND_INS, row, side, loop, rounds=9, per=count_pixels(frames))


@pytest.mark.parametrize("side", [OURS, PEER])
@pytest.mark.parametrize("row", SKIMAGE_CALLS)
def test_scikit_images_canny(measure, frames, row, side):
    function = partial(canny if side == OURS else skimage.feature.canny, **SKIMAGE_CALLS[row])
    loop = for_each(function, list(map(peers.gray, frames)))
    measure(STAND_INS, row, side, loop, rounds=9 if side == OURS else 2, per=count_pixels(frames))


@pytest.mark.usefixtures("default_threads")
@pytest.mark.parametrize("side", [OURS, PEER])
@pytest.mark.parametrize("sigma", [1, 5])
def test_scikit_images_canny_on_all_cores(measure, frames, sigma, side):
    function = partial(canny if side == OURS else skimage.feature.canny, sigma=sigma)
    loop = for_each(function, list(map(peers.gray, frames)))
    row = f"scikit-image's `canny`, σ = {sigma}, at the default threads"
    measure(STAND_INS, row, side, loop, rounds=9 if side == OURS else 2, per=count_pixels(frames))


def skimage_program(path):
    return skimage.feature.canny(skimage.io.imread(path, as_gray=True), 2)


#: For each job, our way and the other library's.
PROGRAMS = {
    "Reading, against `cv2.imread`": (fe.io.read, cv2.imread),
    "Reading in grey": (partial(fe.io.read, gray=True), lambda path: cv2.imread(path, 0)),
    "`imread` and `Canny`, with only the import changed": (
        lambda path: Canny(cv2.imread(path), 50, 150),
        lambda path: cv2.Canny(cv2.imread(path), 50, 150),
    ),
    "A 512×512 map, against `imread`, `resize` and `Canny`": (
        lambda path: fe.canny(fe.io.read(path, size=SIZE)),
        lambda path: peers.canny(cv2.resize(cv2.imread(path), SIZE)),
    ),
    "The same with both sides in grey": (
        lambda path: fe.canny(fe.io.read(path, gray=True, size=SIZE)),
        lambda path: peers.canny(cv2.resize(cv2.imread(path, 0), SIZE)),
    ),
    "scikit-image's `imread` and `canny`, with only the import changed": (
        lambda path: canny(skimage.io.imread(path, as_gray=True), 2),
        skimage_program,
    ),
    "The same with `io.read(gray=True)` too": (
        lambda path: canny(fe.io.read(path, gray=True), 2),
        skimage_program,
    ),
}


@pytest.mark.parametrize("side", [OURS, PEER])
@pytest.mark.parametrize("row", PROGRAMS)
def test_programs(measure, jpegs, row, side):
    function = PROGRAMS[row][side == PEER]
    function(jpegs[-1])  # The first call imports a decoder.
    rounds = 1 if function is skimage_program else 3
    measure(FILES, row, side, for_each(function, jpegs), rounds=rounds, per=len(jpegs))


@pytest.mark.parametrize("side", [OURS, PEER])
@pytest.mark.parametrize("colors", ["grey", "colour"])
def test_a_folder(measure, jpegs, tmp_path, colors, side):
    (tmp_path / "in").mkdir()
    for number in range(FOLDER_FILES):
        copy = tmp_path / f"in/{number}.jpg"
        if number < len(jpegs):
            shutil.copyfile(jpegs[number], copy)
        else:
            copy.hardlink_to(tmp_path / f"in/{number % len(jpegs)}.jpg")
    (tmp_path / "peer.py").write_text(OPENCV_POOL.replace("FLAG", str(int(colors == "colour"))))
    flags = "canny in --size 512x512 --invert -o out -q" + (" --gray" if colors == "grey" else "")
    words = ["-m", "fuzzyedge", *flags.split()] if side == OURS else ["peer.py"]
    row = f"The command on {FOLDER_FILES:,} files in {colors}, against a pool, on all cores"
    program = partial(launch, tmp_path, [sys.executable, *words])
    measure(FILES, row, side, program, rounds=1, per=FOLDER_FILES)


def sobel_in_a_loop(gray):
    rows, edges = gray.tolist(), np.zeros(gray.shape, bool)
    for y in range(1, len(rows) - 1):
        up, here, down = rows[y - 1 : y + 2]
        for x in range(1, len(here) - 1):
            falling, rising = down[x + 1] - up[x - 1], up[x + 1] - down[x - 1]
            gx = falling + rising + 2 * (here[x + 1] - here[x - 1])
            gy = falling - rising + 2 * (down[x] - up[x])
            edges[y, x] = abs(gx) + abs(gy) > 150
    return edges


@pytest.mark.parametrize("side", [OURS, PEER])
def test_a_loop_over_pixels(measure, jpegs, side):
    function = fe.cfed if side == OURS else sobel_in_a_loop
    row = "Reading and `cfed`, against Sobel's operator in a Python loop, at 720p"
    measure(FILES, row, side, lambda: function(fe.io.read(jpegs[-1], gray=True)), rounds=3)
