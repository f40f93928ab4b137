import numpy as np
import pytest

from fuzzyedge._core.backends import kernel
from fuzzyedge._lines.linking import Canvas
from fuzzyedge._reference.auto.codes import FINE, SAMPLES
from fuzzyedge._reference.auto.place import place
from fuzzyedge._reference.auto.scatter import scatter, summarize_bytes
from fuzzyedge._reference.auto.sharpness import measure_sharpness
from fuzzyedge._reference.auto.shrink import shrink
from fuzzyedge._reference.lines.bits import packed
from fuzzyedge._reference.lines.follow import follow
from fuzzyedge._reference.lines.thin import thin
from tests.support import WIDTHS, check_any_kernel, random_image

LAYOUTS = {
    "gray": lambda rgba: rgba[..., 0].copy(),
    "rgb": lambda rgba: rgba[..., :3].copy(),
    "bgr": lambda rgba: rgba[..., :3].copy()[..., ::-1],
    "rgba": lambda rgba: rgba[..., 1:],
    "bgra": lambda rgba: rgba[..., 2::-1],
    "planar": lambda rgba: np.moveaxis(np.moveaxis(rgba[..., :3], -1, 0).copy(), 0, -1),
}


@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_shrinking_at_every_width(rng, layout, depth):
    for width in WIDTHS:
        scale = (1, 2, 3, 4, 5, 7, 16, 17, 1.5, 2.3, 20.7)[width % 11]
        image = LAYOUTS[layout](random_image(rng, (rng.integers(1, 40), width, 4), depth))
        rows, columns = (
            np.append(np.arange(0, FINE * side, round(FINE * scale), np.int64), FINE * side)
            for side in image.shape[:2]
        )
        out = np.empty((len(rows) - 1, len(columns) - 1, *(4,) * (image.ndim - 2)), np.uint8)
        check_any_kernel(shrink, image, out, rows, columns, rng.uniform(1, 4) / 257, -40.5)


@pytest.mark.parametrize("channels", [(), (4,)])
def test_sharpness_at_every_width(rng, channels):
    for width in WIDTHS:
        picture = random_image(rng, (1 + width % 30, width, *channels))
        check_any_kernel(measure_sharpness, picture, 0.3 * (width % 2))


def test_placing(rng):
    for width in WIDTHS[::3]:
        marks = rng.integers(64, 192, (12, width), np.uint8) * (rng.random((12, width)) < 0.9)
        canvas = Canvas(marks.shape)
        canvas.rows[...] = packed(rng.random(marks.shape) < 0.3)
        kernel(thin)(canvas.bits)
        check_any_kernel(place, marks, canvas.rows, *kernel(follow)(canvas.bits))


@pytest.mark.parametrize("shape", [(1, 4097), (4097, 1), (1080, 1920), (2**31 - 1, 2**31 - 1)])
def test_the_scatter_lies_within_the_frame(shape):
    *_, rows, columns = check_any_kernel(scatter, *shape, *np.full((2, SAMPLES), -1, np.int64))
    for places, length in zip((rows, columns), shape, strict=True):
        assert 0 <= places.min() <= length // 100
        assert (length - 1) * 0.99 <= places.max() < length


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(1, 1), (3, 3), (64, 64), (1, 4097), (4097, 1), (70, 130)])
def test_summaries(rng, layout, shape):
    for count in (1, 2, 5, 6, 256):
        image = rng.choice(rng.permutation(256)[:count].astype(np.uint8), (*shape, 4))
        check_any_kernel(summarize_bytes, LAYOUTS[layout](image)[::-1])
