"""The adaptive detector against tuned Cannys, its memory, and the evaluator's time."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import pytest
from skimage import feature

import fuzzyedge as fe
from benchmarks.frames import SIZES, rgb_frame
from fuzzyedge.evaluation import evaluate

VAL = "A BSDS500 val image"


def opencv_canny(image):
    blurred = cv2.GaussianBlur(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), (0, 0), 2.5)
    return cv2.Canny(blurred, 24, 60, L2gradient=True)


def skimage_canny(image):
    return feature.canny(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY))


PEERS = {
    "fast": ("`cvtColor`, `GaussianBlur` and `Canny`", opencv_canny),
    "quality": ("scikit-image's `canny`", skimage_canny),
}


def val_folder(kind):
    if not os.environ.get("FUZZYEDGE_DATA"):
        pytest.skip("FUZZYEDGE_DATA is not set")
    return Path(os.environ["FUZZYEDGE_DATA"], "bsds500", kind, "val")


@pytest.mark.parametrize("ours", [True, False], ids=["fuzzyedge", "peer"])
@pytest.mark.parametrize("size", [*SIZES, VAL])
@pytest.mark.parametrize("preset", PEERS)
def test_peers(measure, preset, size, ours):
    if size == VAL:
        images = [fe.io.read(path) for path in sorted(val_folder("images").glob("*.jpg"))]
    else:
        images = [rgb_frame(size)]
    detector = f'`adaptive_edges`, "{preset}"', partial(fe.adaptive_edges, preset=preset)
    column, detect = detector if ours else PEERS[preset]

    def detect_all():
        for image in images:
            detect(image)

    measure(
        f'The adaptive detector\'s "{preset}" on RGB', size, column, detect_all, per=len(images)
    )


# The kernel's memory is not Python's, so only the system can count it.
PEAK_GROWTH = """
import re, sys, numpy as np, fuzzyedge as fe
def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
image = np.load(sys.argv[1])
out = np.ones(image.shape[:2], bool)
fe.adaptive_edges(image[:8, :8], preset=sys.argv[2])
before = peak()
fe.adaptive_edges(image, preset=sys.argv[2], out=out)
print(peak() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize("preset", PEERS)
@pytest.mark.parametrize("repeats", [1, 4])
def test_memory(record, tmp_path, repeats, preset):
    image = np.tile(rgb_frame("2160×3840"), (repeats, 1, 1))
    np.save(tmp_path / "image.npy", image)
    call = [sys.executable, "-c", PEAK_GROWTH, tmp_path / "image.npy", preset]
    size = int(subprocess.run(call, check=True, capture_output=True).stdout)
    cell = f"{size / 1e6:.0f} MB, {3 * size / image.size:.1f} bytes a pixel"
    record("The adaptive detector's working memory", f"{len(image)}×3840", f'"{preset}"', cell)


@pytest.mark.parametrize("name", ["adaptive", "rules"])
def test_evaluator(measure, name):
    """Thin maps, and thick ones that take longer to thin and to match."""
    detector = getattr(fe.detectors, name).strength
    call = partial(evaluate, *map(val_folder, ("images", "groundTruth")), detector=detector)
    title = "Scoring 100 images at 30 thresholds, on two threads"
    measure(title, f"`{name}.strength`", "`evaluate`", partial(call, threads=2), rounds=1)
