from types import SimpleNamespace

import numpy as np
import pytest

from fuzzyedge._reference.rules.contrast import contrast_above, contrast_lookup
from fuzzyedge._reference.rules.taps import look_up_features, respond_to_features
from tests.support import WIDTHS, check_kernel, random_image


def bands(rng):
    for width in WIDTHS:
        height = int(rng.integers(1, 6))
        top = int(rng.integers(height))
        rows = int(rng.integers(1, height - top + 1))
        yield random_image(rng, (height, width)), {"top": top, "rows": rows}


@pytest.mark.parametrize("all_sides", [False, True])
def test_contrast(rng, all_sides):
    for image, band in bands(rng):
        limit = int(rng.choice([0, 1, 20, 127, 128, 254, 255]))
        check_kernel(contrast_above, image, bool, all_sides, limit, **band)
        for table in (rng.random(256, np.float32), rng.random(256) < 0.5):
            check_kernel(contrast_lookup, image, table.dtype, all_sides, table, **band)


def random_taps(rng, count, constant):
    return np.vstack([rng.integers(-4, 5, (count, 3)), [0, 0, constant]]).astype(np.int32)


@pytest.mark.parametrize("known", [0, 0.5, 1])
def test_a_table(rng, known):
    values = rng.random(10_000, np.float32)
    for results, dtype in ((values, np.float32), (values < 0.5, bool), (values < 0.5, np.uint8)):
        entries = ~results.view(f"u{results.itemsize}") * (rng.random(len(values)) < known)
        table = SimpleNamespace(entries=entries, tag_taps=None, learn=lambda i, _, r=results: r[i])
        for image, band in [*bands(rng), (random_image(rng, (9, 5000)), {"top": 1})]:
            table.taps = random_taps(rng, image.shape[1] % 5, 5000)
            check_kernel(look_up_features, image, dtype, table, **band)


def test_a_table_with_tags(rng):
    values = rng.random(64, np.float32)
    for results, dtype in ((values, np.float32), (values < 0.5, bool), (values < 0.5, np.uint8)):
        entries = rng.choice([0, 1, 255, 256], 64).astype(np.uint64) << np.uint64(32)
        table = SimpleNamespace(entries=entries | results.view(f"u{results.itemsize}"))
        table.learn = lambda indices, tags, results=results: results[(indices + tags) % 64]
        table.tag_taps = np.array([[1, -1, 1], [0, 0, 1]], np.int32)
        for image, band in [*bands(rng), (random_image(rng, (9, 5000)), {"top": 1})]:
            table.taps = random_taps(rng, 4, -7) * np.array([1, 1, 123456789], np.int32)
            check_kernel(look_up_features, image, dtype, table, **band)


def test_weighted_sums(rng):
    def channels_last(features):
        return np.moveaxis(features, 0, -1)

    def taps(count):
        return tuple((*rng.integers(-6, 7, 2).tolist(), rng.normal()) for _ in range(count))

    for image, band in [*bands(rng), (random_image(rng, (9, 5000)), {"top": 1})]:
        arguments = (taps(4), taps(1), ()), channels_last
        check_kernel(respond_to_features, image, float, *arguments, channels=(3,), **band)
