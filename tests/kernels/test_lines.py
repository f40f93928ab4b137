import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyedge as fe
from fuzzyedge._core.backends import kernel
from fuzzyedge._lines.linking import Canvas, search_order
from fuzzyedge._reference.lines.assemble import assemble
from fuzzyedge._reference.lines.bits import pack, packed, unpack, words_for
from fuzzyedge._reference.lines.bridge import bridge
from fuzzyedge._reference.lines.draw import paint, rasterize
from fuzzyedge._reference.lines.follow import follow
from fuzzyedge._reference.lines.hysteresis import flood, label_rim
from fuzzyedge._reference.lines.scraps import drop_scraps
from fuzzyedge._reference.lines.simplify import simplify
from fuzzyedge._reference.lines.stroke import stroke
from fuzzyedge._reference.lines.subpixel import locate
from fuzzyedge._reference.lines.thin import thin
from tests.support import PHOTO, WIDTHS, check_any_kernel, random_image, spiral

SOME_WIDTHS = [*range(1, 12), *range(56, 72), *range(120, 131), 200]


def random_map(rng, width):
    return rng.random((rng.integers(1, 20), width)) < rng.choice([0.03, 0.15, 0.4, 0.6, 0.95])


def canvas_of(edges, gap=0, thinned=False):
    canvas = Canvas(edges.shape, gap)
    canvas.rows[...] = packed(edges)
    if thinned:
        kernel(thin)(canvas.bits)
    return canvas


def test_packing_at_every_width(rng):
    for width in WIDTHS:
        levels = random_image(rng, (1 + width % 4, width), kind="extremes")
        bits = np.empty((len(levels), words_for(width)), np.uint64)
        _, bits, _ = check_any_kernel(pack, levels, bits, (0, 1, 127)[width % 3])
        check_any_kernel(unpack, bits, np.empty(levels.shape, (bool, np.uint8)[width % 2]))


def test_hysteresis(rng):
    for width in WIDTHS:
        weak = random_map(rng, width)
        marks = np.hstack([packed(weak & (rng.random(weak.shape) < 0.02)), packed(weak)])
        marks, _ = check_any_kernel(flood, marks, None)
        labels = []
        for backend in fe.backends():
            labels.append(np.empty(2 * sum(weak.shape), np.int32))
            with fe.use_backend(backend):
                kernel(label_rim)(marks.copy(), 0, width, labels[-1])
        assert (np.array(labels) == labels[-1]).all()


def test_bands_are_joined_at_their_seams():
    weak = spiral(70)
    marks = np.hstack([packed(weak & (np.arange(70) == 0)[:, None]), packed(weak)])
    for start in range(0, 70, 9):
        kernel(flood)(marks[start : start + 9], None)
    marks, _ = check_any_kernel(flood, marks, range(0, 70, 9))
    np.testing.assert_array_equal(marks[:, :2], packed(weak))


def test_thinning_and_scraps(rng):
    for width in WIDTHS:
        bits = canvas_of(random_map(rng, width)).bits
        check_any_kernel(thin, bits)
        check_any_kernel(drop_scraps, bits, int(rng.choice([2, 3, 8, 30, 5000])))
        check_any_kernel(drop_scraps, canvas_of(random_map(rng, width), 0, True).bits, 8)


@pytest.mark.parametrize("gap", [1, 2, 5, 12])
def test_bridging(rng, gap):
    for edges in (fe.canny(PHOTO), *(random_map(rng, width) for width in SOME_WIDTHS)):
        check_any_kernel(bridge, canvas_of(edges, gap, True).bits, gap, *search_order(gap))


@pytest.mark.parametrize("kind", [(np.uint8, ()), (np.uint16, ()), (np.uint8, (3,))], ids=str)
def test_from_pixels_to_curves_and_back(rng, kind):
    for width in SOME_WIDTHS:
        edges = random_map(rng, width).repeat(1 + 2 * (width % 5 == 0), axis=0)
        edges[len(edges) // 4 : len(edges) // 2] &= width % 3 > 0
        image = random_image(rng, edges.shape + kind[1], kind[0]) * kind[0](width % 7 > 0)
        canvas = canvas_of(edges, thinned=True)
        check_any_kernel(locate, image, canvas.rows[1:], 1, 500)
        *_, (located, traits) = check_any_kernel(locate, image, canvas.rows, 0, 0)
        _, (order, offsets, closed) = check_any_kernel(follow, canvas.bits)
        *_, (points, _, _) = check_any_kernel(assemble, located, traits, order, offsets, closed)
        kept = np.empty(len(points), bool)
        check_any_kernel(simplify, points, offsets, closed, rng.choice([0, 0.4, 9]), kept)
        scale = rng.choice([0.5, 1, 2.7])
        *_, pixels = check_any_kernel(rasterize, points, offsets, closed, scale, 30, 90)
        check_any_kernel(paint, np.empty((30, 50), np.uint8), *pixels, 20)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([0.5, 1.4, 3, 11]), st.sampled_from([1, 9, 60, 1e12]))
def test_stroke(seed, width, spread):
    rng = np.random.default_rng(seed)
    picture = rng.integers(0, 256, (*rng.integers(1, 40, 2), 3), np.uint8)
    points = rng.normal(10, spread, (9, 2)).round(rng.integers(0, 3))
    points[::2] = points[::2].clip(-50, 90)
    curves = points, np.array([0, 1, 3, 9]), rng.random(3) < 0.5
    check_any_kernel(stroke, picture, *curves, width, np.uint8([0, 230, 40]))


def test_a_stroke_has_the_area_of_its_width():
    picture, ends = np.zeros((60, 90, 3), np.uint8), np.array([(10.2, 9.7), (70.2, 41.7)])
    kernel(stroke)(picture, ends, np.array([0, 2]), np.array([False]), 5, np.uint8([255, 0, 0]))
    assert picture.sum() / 255 == pytest.approx(68 * 5 + np.pi * 2.5**2, rel=0.01)


def test_a_curve_longer_than_a_span():
    turns = np.arange(1300) / 40
    points = np.stack([turns * np.cos(turns), turns * np.sin(turns)], axis=1)
    for closed in (False, True):
        arguments = points, np.array([0, 1300]), np.array([closed]), 0.3, np.empty(1300, bool)
        assert check_any_kernel(simplify, *arguments)[4][::512].all()
