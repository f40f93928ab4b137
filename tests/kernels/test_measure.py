import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import fuzzyedge as fe
from fuzzyedge._core.backends import kernel
from fuzzyedge._reference.measure import surface
from fuzzyedge._reference.measure.caliper import find_steps, pair_steps
from fuzzyedge._reference.measure.ellipses import find_ellipses
from fuzzyedge._reference.measure.necks import split_runs
from fuzzyedge._reference.measure.outlines import trace_outlines
from fuzzyedge._reference.measure.regions import find_regions, paint_runs
from fuzzyedge._reference.measure.segments import find_segments
from fuzzyedge.measure._edges import find_chains
from tests.measure.scenes import box, clutter, disc, ellipse, photograph
from tests.support import PHOTO, check_any_kernel, random_image

SEEDS = st.integers(0, 2**32)
SHAPES = st.tuples(st.integers(1, 40), st.integers(1, 70))
FEW = settings(max_examples=20)


def check_close(twin, *arguments):
    """These twins add in another order than their kernels, which agree in every bit."""
    outcomes = []
    for backend in fe.backends():
        with fe.use_backend(backend):
            result = kernel(twin)(*arguments)
        outcomes.append(result if isinstance(result, tuple) else (result,))
    for outcome in outcomes[:-1]:
        np.testing.assert_equal(outcome, outcomes[0])
        for found, expected in zip(outcome, outcomes[-1], strict=True):
            assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
            np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-6)
    return result


def chains_of(image):
    return find_chains(image, fe.canny(image, blur=5), None, "auto", None, 1)[0]


def blobs(rng, shape):
    """Smooth hills, which are positive on about half of the picture."""
    return ndimage.gaussian_filter(rng.normal(size=shape), rng.choice([0, 1, 3])).astype("f4")


@FEW
@given(SEEDS, SHAPES, st.sampled_from("BHfd"), st.booleans(), st.integers(1, 8))
def test_steps_and_their_pairs(seed, shape, dtype, color, width):
    rng = np.random.default_rng(seed)
    image = (rng.random(shape) * 20 + 200 * (blobs(rng, shape) > 0)).astype(dtype)
    image = np.dstack([image, image[::-1], image])[:, ::-1] if color else image
    ends = (rng.random((2, 2)) * shape[::-1] - 0.5).ravel()
    steps = check_close(find_steps, image, *ends, width, rng.uniform(0.3, 2), 3, seed % 2, 0.5)
    check_close(pair_steps, steps, 1 + seed % 3)


@pytest.mark.parametrize("seed", range(3))
def test_segments(seed):
    chains = chains_of(clutter(seed) if seed else PHOTO)
    assert len(check_close(find_segments, chains, 8, 3 * seed + 2, 1 + seed / 2))


@pytest.mark.parametrize(("seed", "circles"), [(1, False), (2, False), (3, True)])
def test_ellipses_in_clutter(seed, circles):
    check_close(find_ellipses, chains_of(clutter(seed)), circles, 0.3)


def test_whole_and_hidden_ellipses():
    shapes = ellipse(80, 70, 60, 35, 0.4) & ~box(80, 70, 300, 30, 1.2) | disc(30, 135, 9)
    assert len(check_close(find_ellipses, chains_of(photograph(shapes)), False, 0.5)) == 2


@FEW
@given(SEEDS, SHAPES, st.sampled_from([np.uint8, np.uint16]))
def test_the_threshold_surface(seed, shape, dtype):
    rng = np.random.default_rng(seed)
    *_, levels = check_any_kernel(surface.smooth_levels, random_image(rng, shape, dtype))
    weights = np.float32(rng.random([-(-side // 4) for side in shape]) < 0.2)
    weights[-1, 0] = 3
    sums = weights * rng.random(weights.shape, np.float32)
    *_, cells = check_any_kernel(surface.spread_levels, sums, weights)
    check_any_kernel(surface.subtract_cells, levels, cells, rng.choice([-1, 1]))


@FEW
@given(SEEDS, SHAPES)
def test_regions_their_parts_and_their_outlines(seed, shape):
    rng = np.random.default_rng(seed)
    excess = blobs(rng, shape)
    runs, regions = check_close(find_regions, excess > 0)
    marked = ndimage.label(excess > 0, np.ones((3, 3)))[1]
    assert len(regions) == marked + ndimage.label(excess <= 0)[1]
    runs = runs[regions[runs[:, 3], 0] > 0]
    runs[:, 3] = 1
    _, labels = check_any_kernel(paint_runs, runs, np.zeros(shape, np.int32))
    *_, labels, count = check_any_kernel(split_runs, runs, seed % 20, labels)
    assert labels.max() == count >= marked
    check_close(trace_outlines, labels, runs, excess)
