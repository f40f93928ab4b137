"""CFED on its other paths: with options, on other dtypes and layouts, and on older processors."""

from functools import partial

import cv2
import numpy as np
import pytest

import fuzzyedge as fe
from benchmarks.frames import SIZES, frame, rgb_frame
from benchmarks.peers import canny

SIZE = "1080×1920"
TABLE = f"CFED's paths, {SIZE}"
OURS, THEIRS = "`cfed`", "`cv2.Canny`"

OPTIONS = {
    "`w=256`": {"w": 256},
    "`smooth=True`": {"smooth": True},
    "`lo=20, hi=150`": {"lo": 20, "hi": 150},
    "Six widths": {"w": (256, 240, 240, 240, 240, 200)},
}


def from_rgb(image):
    return cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)


def to_bytes(scale):
    return partial(cv2.convertScaleAbs, alpha=scale)


# For each input, what makes it and what OpenCV must do to it before Canny.
INPUTS = {
    "uint8 at the defaults": (lambda: frame(SIZE), np.asarray),
    "RGB": (lambda: rgb_frame(SIZE), from_rgb),
    "uint16": (lambda: frame(SIZE) * np.uint16(257), to_bytes(1 / 257)),
    "float32 of any values": (lambda: (frame(SIZE) + np.float32(0.3)) / 256, to_bytes(256)),
    "float32 of 8-bit levels": (lambda: frame(SIZE) / np.float32(255), to_bytes(255)),
    "float32 RGB": (
        lambda: rgb_frame(SIZE) / np.float32(255),
        lambda image: to_bytes(255)(from_rgb(image)),
    ),
    "Fortran order": (lambda: np.asfortranarray(frame(SIZE)), lambda image: cv2.transpose(image.T)),
    "Uniform noise": (
        lambda: np.random.default_rng(0).integers(0, 256, SIZES[SIZE], np.uint8),
        np.asarray,
    ),
}


@pytest.mark.parametrize("side", [OURS, THEIRS])
@pytest.mark.parametrize("kind", INPUTS)
def test_inputs(measure, kind, side):
    make, convert = INPUTS[kind]
    image = make()
    calls = {OURS: partial(fe.cfed, image), THEIRS: lambda: canny(convert(image))}
    measure(TABLE, kind, side, calls[side])


@pytest.mark.parametrize("row", OPTIONS)
def test_options(measure, row):
    measure(TABLE, row, OURS, partial(fe.cfed, frame(SIZE), **OPTIONS[row]))


@pytest.mark.parametrize("backend", fe.backends()[1:-1])
def test_instruction_sets(measure, backend):
    with fe.use_backend(backend):
        measure(TABLE, f"The `{backend}` backend", OURS, partial(fe.cfed, frame(SIZE)))
