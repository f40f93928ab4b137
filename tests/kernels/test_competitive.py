import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyedge as fe
from fuzzyedge._core.backends import kernel
from fuzzyedge._reference.competitive.classify import classify, memberships
from fuzzyedge._reference.competitive.despeckle import despeckle
from fuzzyedge._reference.competitive.features import features
from fuzzyedge._reference.competitive.fused import detect
from fuzzyedge._reference.competitive.smooth import smooth
from tests.support import WIDTHS, check_kernel, random_image

DEPTHS = [np.uint8, np.uint16]


def classes(lo, hi, w=None):
    widths = None if w is None else tuple(int(16 * width) for width in np.broadcast_to(w, 6))
    return int(16 * lo), int(16 * hi), widths


DEFAULT = classes(4, 48)
SIX_WIDTHS = classes(2.5, 30.25, [90, 200, 200, 150, 150, 60])
PATHS = {
    "plain": (DEFAULT, False, True, True),
    "speckled": (DEFAULT, False, True, False),
    "smooth": (classes(0, 30), True, True, True),
    "thick": (classes(20, 100), False, False, False),
    "cut-off": (classes(4, 48, 256), False, True, False),
    "wide": (classes(60, 200), False, True, False),
    "six widths": (SIX_WIDTHS, False, True, False),
}


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("path", PATHS)
def test_every_width(rng, depth, path):
    for width in WIDTHS:
        image = random_image(rng, (1 + (width * 5) % 9, width), depth)
        check_kernel(detect, image, bool, *PATHS[path])


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("width", [479, 480, 481, 482, 483, 960, 961, 962, 963, 994, 1923])
def test_seams_of_panels(rng, depth, width):
    for path in ("speckled", "smooth", "wide"):
        for kind in ("noise", "patches"):
            image = random_image(rng, (9, width), depth, kind)
            check_kernel(detect, image, bool, *PATHS[path])


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("path", PATHS)
def test_calm_stretches_between_busy_ones(rng, depth, path):
    """Steps at the limit of calm, lone steep ones at any lane, and wholly busy rows."""
    unit = np.iinfo(depth).max // 255
    for width in (33, 130, 1000):
        image = rng.choice([100, 113], (110, width)) * unit
        image[rng.random(image.shape) < 0.002] = 100 * unit + rng.integers(14 * unit, 60 * unit)
        image[rng.random(image.shape) < 0.002] -= 1
        image[20:30] = random_image(rng, (10, width), depth, "noise")
        check_kernel(detect, image.astype(depth), bool, *PATHS[path])


def calm_with_specks(rng, shape, depth):
    """So calm that each busy vector is decided by itself. Every side has specks beside it."""
    image = rng.integers(100, 104, shape)
    height, width = shape
    for y in (0, 1, 2, height - 3, height - 2, height - 1, *rng.integers(height, size=4)):
        for x in rng.choice([0, 1, 2, width - 3, width - 2, *rng.integers(width, size=3)], 2):
            speck = image[y : y + 2, x : x + 3]
            speck[...] = rng.choice([0, 101, 160, 255], speck.shape)
    return (image * (np.iinfo(depth).max // 255)).astype(depth)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("path", PATHS)
def test_calm_frames(rng, depth, path):
    for width in (16, 33, 64, 65, 66, 73, 130, 515):
        image = calm_with_specks(rng, (30, width), depth)
        check_kernel(detect, image, bool, *PATHS[path])


def test_calm_views_are_read_only_where_they_count(rng):
    """Vectors overrun a row's ends, where a crop has its parent's noise."""
    for width in (5, 40, 129, 200):
        parent = random_image(rng, (60, width + 70), kind="noise")
        crop = parent[:, 3 : 3 + width]
        crop[...] = calm_with_specks(rng, crop.shape, np.uint8)
        for view in (crop, crop[::-1], np.broadcast_to(crop[1], crop.shape)):
            check_kernel(detect, view, bool, *PATHS["speckled"])


@pytest.mark.parametrize("path", ["plain", "smooth"])
def test_color_in_any_layout(rng, path):
    for width in WIDTHS:
        rgba = rng.integers(0, 256, (1 + width % 11, width, 4), np.uint8)
        rgb = rgba[..., :3].copy()
        planar = rgb.transpose(2, 0, 1).copy().transpose(1, 2, 0)
        layout = [rgb, rgb[..., ::-1], rgb[::-1], rgba[..., :3], planar][width % 5]
        for image in (rgb, layout):
            check_kernel(detect, image, bool, *PATHS[path])


@given(
    seed=st.integers(0, 2**32),
    path=st.sampled_from(["plain", "smooth", "thick"]),
    dtype=st.sampled_from([bool, np.float32]),
    threads=st.integers(2, 9),
)
@settings(max_examples=10)
def test_blocks_that_threads_share(seed, path, dtype, threads):
    rng = np.random.default_rng(seed)
    image = calm_with_specks(rng, (int(rng.integers(130, 200)), 140), np.uint8)
    busy = image[rng.integers(100) :][:40]
    busy[...] = random_image(rng, busy.shape)
    check_kernel(detect, image, dtype, *PATHS[path], threads, top=int(rng.integers(9)))


@pytest.mark.parametrize("dtype", [bool, np.float32])
@pytest.mark.parametrize("path", ["plain", "smooth", "cut-off"])
def test_every_height_and_band(rng, dtype, path):
    for height in WIDTHS:
        image = random_image(rng, (height, 37), DEPTHS[height % 2])
        check_kernel(detect, image, dtype, *PATHS[path])
        top = int(rng.integers(height))
        rows = int(rng.integers(1, height - top + 1))
        check_kernel(detect, image, dtype, *PATHS[path], top=top, rows=rows)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("limit", [1, 170, 340, 510, 1019])
def test_both_sides_of_each_limit_on_lo_plus_hi(rng, depth, limit):
    for sixteenths in (-12, -1, 0, 1, 12):
        for kind in ("noise", "extremes"):
            image = random_image(rng, (60, 97), depth, kind)
            prototypes = (0, 16 * limit + sixteenths, None)
            for thin in (True, False):
                check_kernel(detect, image, bool, prototypes, False, thin, False)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("w", [None, 256, 100, [90, 200, 200, 150, 150, 60]])
def test_steps_and_dots_of_every_height(depth, w):
    heights = np.arange(256) * (1 if depth is np.uint8 else 257)
    for pattern in (np.ones((5, 3)), np.eye(5, 3), np.pad([[1]], ((2, 2), (1, 1)))):
        image = np.kron(heights, np.pad(pattern, ((0, 0), (2, 1)))).astype(depth)
        for lo, hi in ((4, 48), (60, 200)):
            check_kernel(detect, image, bool, classes(lo, hi, w), False, True, False)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("w", [[65535] * 5 + [65534.9375], [20, 40, 40, 40, 40, 20], [1, 2] * 3])
def test_ties_and_near_ties_between_widths(rng, depth, w):
    image = (rng.integers(0, 5, (40, 200)) * 10 * (np.iinfo(depth).max // 255)).astype(depth)
    for thin in (True, False):
        check_kernel(detect, image, bool, classes(0, 40, w), False, thin, False)


WIDTH = st.integers(1, 16 * 600) | st.just(16 * 65535)


@given(
    seed=st.integers(0, 2**32),
    depth=st.sampled_from(DEPTHS),
    lo=st.integers(0, 16 * 150),
    gap=st.integers(1, 16 * 400) | st.just(16 * 65000),
    widths=st.none() | WIDTH.map(lambda w: (w,) * 6) | st.tuples(*[WIDTH] * 6),
    switches=st.tuples(st.booleans(), st.booleans(), st.booleans()),
)
def test_any_parameters(seed, depth, lo, gap, widths, switches):
    image = random_image(np.random.default_rng(seed), (24, 70), depth)
    prototypes = (lo, lo + gap, widths)
    check_kernel(detect, image, np.float32, prototypes, *switches)
    check_kernel(classify, image, np.uint8, switches[0], prototypes)


@pytest.mark.parametrize("path", PATHS)
def test_stack_is_its_frames(rng, backend, path):
    stack = random_image(rng, (4, 30, 45), kind="patches")
    found, expected = np.empty((2, *stack.shape), bool)
    kernel(detect)(stack, found, 0, *PATHS[path])
    with fe.use_backend("python"):
        for frame, out in zip(stack, expected, strict=True):
            kernel(detect)(frame, out, 0, *PATHS[path])
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("depth", DEPTHS)
def test_stages_at_every_width(rng, depth):
    for width in WIDTHS:
        image, odd = random_image(rng, (1 + width % 6, width), depth), bool(width % 2)
        band = {"top": int(rng.integers(len(image)))}
        check_kernel(smooth, image, depth, **band)
        check_kernel(features, image, np.float32, odd, channels=[4], **band)
        check_kernel(classify, image, np.uint8, odd, SIX_WIDTHS, **band)
        arguments = np.float32, odd, SIX_WIDTHS, width % 4 < 2
        check_kernel(memberships, image, *arguments, channels=[6], atol=1e-6)
        marks = (rng.random(image.shape) < 0.25).view(np.uint8)
        check_kernel(despeckle, marks, bool, **band)
