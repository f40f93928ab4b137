import numpy as np
import pytest

import fuzzyedge as fe
from fuzzyedge._core.backends import kernel
from fuzzyedge._reference.toolbox.clahe import blend_tiles
from fuzzyedge._reference.toolbox.tile_maps import clip_histograms, count_tiles
from tests.support import WIDTHS, check_kernel, random_image


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int16, np.float32])
@pytest.mark.parametrize(
    ("index_dtype", "bins"), [(np.uint8, 256), (np.uint8, 5), (np.uint16, 300)]
)
def test_blend_tiles(rng, dtype, index_dtype, bins):
    def places(length):
        return np.sort(rng.integers(2, size=length, dtype=np.int32)), rng.random(length, np.float32)

    maps = rng.uniform(-20, 280, (3, 3, bins)).astype(np.float32)
    for width in WIDTHS:
        image = rng.integers(bins, size=(3, width), dtype=index_dtype)
        check_kernel(blend_tiles, image, dtype, maps, places(3), places(width), top=None)


@pytest.mark.parametrize(("dtype", "bins"), [(np.uint8, 256), (np.uint16, 300)])
def test_count_tiles(rng, dtype, bins):
    for width in WIDTHS:
        image = (random_image(rng, (7, width), dtype).astype(int) % bins).astype(dtype)
        borders = [np.sort(rng.integers(0, length + 1, 4)) for length in image.shape]
        expected, found = np.empty((2, 3, 3, bins))
        count_tiles(image, expected, *borders)
        for backend in fe.backends()[:-1]:
            found[...] = -1
            with fe.use_backend(backend):
                kernel(count_tiles)(image, found, *borders)
            np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("bins", [1, 5, 8, 100, 256, 700])
@pytest.mark.parametrize("clip_limit", [0, 0.001, 0.01, 0.3, 1])
def test_clip_histograms(rng, bins, clip_limit):
    limit = 1 / bins + clip_limit * (1 - 1 / bins)
    for pixels in (1, 64, 1000, 100_000):
        counts = rng.multinomial(pixels, rng.dirichlet(np.full(bins, 0.3)), (2, 5)).astype(float)
        for dtype in (np.float32, np.float64):
            check_kernel(clip_histograms, counts, dtype, limit, -3, 999, channels=(bins,), top=None)
