import numpy as np
import pytest

from fuzzyedge._core.backends import kernel
from tests.support import WIDTHS, check_kernel, random_image


@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
def test_histogram_adds_to_its_counts(rng, backend, depth):
    counts = np.zeros(np.iinfo(depth).max + 1, np.int64)
    images = [random_image(rng, (3, width + 2), depth)[:, 1:-1] for width in WIDTHS]
    for image in images:
        kernel("levels.histogram")(image, counts)
    levels, expected = np.unique(np.hstack(images), return_counts=True)
    np.testing.assert_array_equal(np.flatnonzero(counts), levels)
    np.testing.assert_array_equal(counts[levels], expected)


@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "f8"])
def test_lookup(rng, depth, dtype):
    table = rng.integers(0, 256, np.iinfo(depth).max + 1).astype(dtype)
    for width in WIDTHS:
        check_kernel("levels.lookup", random_image(rng, (3, width), depth), dtype, table, top=1)
    check_kernel("levels.lookup", np.arange(len(table), dtype=depth)[None], dtype, table)


def test_locate(rng, backend):
    for width in WIDTHS:
        image = rng.integers(0, 40, (4, width), np.uint8)
        positions = np.full(7, -1)
        found = kernel("levels.locate")(image, 5, positions[:6])
        expected = [index for index, level in enumerate(image.flat) if level == 5][:6]
        assert positions.tolist() == expected + [-1] * (7 - found)
