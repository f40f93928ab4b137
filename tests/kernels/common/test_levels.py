import numpy as np
import pytest

import fuzzyedge as fe
from fuzzyedge._core.backends import kernel
from fuzzyedge._reference.common.levels import histogram, lookup
from fuzzyedge._reference.entropy.patches import sample
from tests.support import WIDTHS, check_kernel, random_image


@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
def test_histogram_adds_to_its_counts(rng, backend, depth):
    counts = np.zeros(np.iinfo(depth).max + 1, np.int64)
    images = [random_image(rng, (3, width + 2), depth)[:, 1:-1] for width in WIDTHS]
    for image in images:
        kernel(histogram)(image, counts)
    levels, expected = np.unique(np.hstack(images), return_counts=True)
    np.testing.assert_array_equal(np.flatnonzero(counts), levels)
    np.testing.assert_array_equal(counts[levels], expected)


@pytest.mark.parametrize("depth", [np.uint8, np.uint16])
@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "f8"])
def test_lookup(rng, depth, dtype):
    table = rng.integers(0, 256, np.iinfo(depth).max + 1).astype(dtype)
    for width in WIDTHS:
        check_kernel(lookup, random_image(rng, (3, width), depth), dtype, table, top=1)
    check_kernel(lookup, np.arange(len(table), dtype=depth)[None], dtype, table)


def test_sample(rng):
    for width in WIDTHS:
        image, results = rng.integers(0, 30, (5, width), np.uint8), []
        for backend in fe.backends():
            positions, patches = np.full((7, 2), -1, np.int64), np.full((7, 5, 5), 99, np.uint8)
            arguments = image, image[1:, width // 3 :], 1, width // 3, 5, positions[:6], patches[:6]
            with fe.use_backend(backend):
                found = kernel(sample)(*arguments)
            results.append((found, positions.tolist(), patches.tolist()))
        assert all(result == results[-1] for result in results)
