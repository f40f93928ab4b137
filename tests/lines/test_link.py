import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

import fuzzyedge as fe
from scripts import scenes
from tests.support import PHOTO, assert_same, spiral

EIGHT = np.ones((3, 3))


def pieces(edges):
    return ndimage.label(edges, EIGHT)[1]


def holes(edges):
    return ndimage.label(~np.pad(edges, 1))[1] - 1


def blocks(edges):
    return (edges[1:, 1:] & edges[:-1, 1:] & edges[1:, :-1] & edges[:-1, :-1]).sum()


def drawn(*strokes, shape=(40, 60)):
    edges = np.zeros(shape, bool)
    for stroke in strokes:
        edges[stroke] = True
    return edges


@given(seed=st.integers(0, 2**32), blur=st.floats(0, 4), share=st.floats(0.05, 0.95))
def test_thinning_keeps_pieces_and_holes(seed, blur, share):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).random((50, 80)), blur)
    edges = field < np.quantile(field, share)
    lines = fe.link(edges, gap=0, min_length=0)
    assert not (lines & ~edges).any()
    assert (pieces(lines), holes(lines)) == (pieces(edges), holes(edges))
    assert_same(fe.link(lines, gap=0, min_length=0), lines)
    assert blur < 2 or blocks(lines) <= 1  # only a crossing can leave one


def test_a_thin_line_keeps_its_ends_and_a_thick_one_its_middle():
    line = drawn(np.s_[20, 5:50])
    assert_same(fe.link(line), line)
    bar = fe.link(drawn(np.s_[18:23, 5:50]))
    assert bar[20, 8:47].all()
    assert bar.sum() <= 45


@pytest.mark.parametrize("gap", [1, 5, 30])
def test_gaps_are_bridged_up_to_the_limit(backend, gap):
    for missing, count in ((gap, 1), (gap + 1, 2)):
        edges = drawn(np.s_[20, :12], np.s_[20, 12 + missing :])
        assert pieces(fe.link(edges, gap=gap)) == pieces(fe.link(edges.T, gap=gap)) == count


def test_an_end_joins_the_side_of_a_line_and_a_corner_closes():
    assert fe.link(drawn(np.s_[5:35, 40], np.s_[20, 5:36]))[20, 5:40].all()
    assert pieces(fe.link(drawn(np.s_[5, 5:37], np.s_[8:35, 40]))) == 1


def test_a_line_ahead_beats_a_nearer_one_beside():
    lines = fe.link(drawn(np.s_[20, 5:30], np.s_[20, 34:55], np.s_[23:38, 29]))
    assert lines[20, 30:34].all()


@pytest.mark.parametrize("apart", [2, 3, 4, 5])
def test_the_sides_of_a_thin_bar_stay_apart(apart):
    edges = drawn(np.s_[18, 3:57], np.s_[18 + apart, 6:50])
    edges[18, [15, 16, 30, 31, 32]] = edges[18 + apart, [22, 23, 31, 40]] = False
    assert_same(fe.link(edges), drawn(np.s_[18, 3:57], np.s_[18 + apart, 6:50]))


def test_an_end_is_not_joined_to_its_own_last_stretch():
    hook = drawn(np.s_[20, 5:40], np.s_[21:23, 40], np.s_[23, 39])
    assert holes(fe.link(hook)) == 0


def test_scraps_go_once_the_gaps_are_bridged():
    edges = drawn(np.s_[5, 5:12], np.s_[15, 5:13], np.s_[25, 5:9], np.s_[25, 11:15], np.s_[35, 30])
    assert_same(fe.link(edges), drawn(np.s_[15, 5:13], np.s_[25, 5:15]))
    assert not fe.link(edges, min_length=10**30).any()


def test_only_pieces_with_a_strong_pixel_are_kept(backend):
    edges = np.hstack([spiral(40), np.zeros((40, 9), bool), spiral(40)])
    strong = drawn(np.s_[0, 0], np.s_[20, 44], shape=edges.shape)
    expected = fe.link(edges & (np.arange(89) < 45), gap=0)
    assert_same(fe.link(edges, strong=strong, gap=0), expected)


@pytest.mark.parametrize("condition", scenes.PART_CONDITIONS)
def test_parts_close(rng, condition):
    for _ in range(3):
        image, truth = scenes.parts(rng, **scenes.PART_CONDITIONS[condition])
        assert scenes.count_closed(fe.link(fe.adaptive_edges(image)), truth) == 12


@pytest.mark.parametrize("kind", ["triangle", "rectangle", "ellipse"])
def test_a_clean_shape_is_one_closed_curve_at_any_rotation(kind):
    for angle in np.radians(np.arange(0, 120, 7)):
        image = 0.2 + 0.6 * scenes.coverage((100, 100), scenes.outline(kind, 35, angle) + 50)
        assert fe.trace(image, edges=fe.link(fe.adaptive_edges(image))).closed.tolist() == [True]


def test_any_dtype_layout_and_stack():
    edges = fe.canny(PHOTO)
    expected = fe.link(edges)
    for form in (
        edges * np.uint8(255),
        edges * -0.5,
        edges * 256,
        edges.tolist(),
        edges.T.copy().T,
    ):
        assert_same(fe.link(form), expected)
    assert_same(fe.link(np.where(edges, 1, np.nan)), expected)
    assert_same(fe.link(edges, dtype=np.uint8), expected * np.uint8(255))
    stack = np.stack([edges, edges[::-1]] * 3).reshape(2, 3, *edges.shape)
    assert_same(fe.link(stack, threads=2)[1, 1], expected)
    assert fe.link(edges, out=edges) is edges
    assert_same(edges, expected)


@pytest.mark.parametrize("chunks", [-1, (13, 64), (30, 7), (1, 99)])
def test_any_chunks_and_threads(chunks):
    edges, strong = fe.cfed(PHOTO), fe.cfed(PHOTO, hi=200)
    edges[10:50, 10:60] = True
    for options in ({}, {"strong": strong, "gap": 9}):
        expected = fe.link(edges, **options)
        assert_same(fe.link(edges, **options, threads=5), expected)
        lazy = fe.link(da.from_array(edges, chunks), **options)
        assert_same(lazy.compute(scheduler="sync"), expected)


@pytest.mark.parametrize("shape", [(0, 0), (0, 9), (1, 1), (9, 1), (30, 40), (0, 5, 5)])
def test_empty_maps(backend, shape):
    assert_same(fe.link(np.zeros(shape)), np.zeros(shape, bool))


def test_a_line_along_the_border():
    edges = drawn(np.s_[0, :20], np.s_[0, 23:], np.s_[-1, :])
    assert_same(fe.link(edges), drawn(np.s_[0, :], np.s_[-1, :]))


def test_the_hardest_maps_at_a_million_pixels():
    assert pieces(fe.link(np.ones((1000, 1000)), min_length=0)) == 1
    assert pieces(fe.link(np.indices((1000, 1000)).sum(axis=0) % 2)) == 1
    assert pieces(fe.link(spiral(1420), min_length=900_000)) == 1


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (PHOTO, {"gap": 101}, "gap must be an integer from 0 to 100"),
        (PHOTO, {"gap": 2.5}, "gap must be an integer"),
        (PHOTO, {"min_length": -1}, "min_length"),
        (PHOTO, {"strong": PHOTO.T}, r"strong must have the shape \(64, 99\)"),
        (PHOTO[0], {}, "at least two axes"),
        (None, {}, "edges must be an array"),
    ],
)
def test_errors_name_the_cause(edges, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fe.link(edges, **options)


def test_masked_pixels_are_no_edges():
    edges = np.ma.array(drawn(np.s_[5], np.s_[20]), mask=drawn(np.s_[5]))
    for form in (edges, da.from_array(edges, 16)):
        assert_same(np.asarray(fe.link(form)), drawn(np.s_[20]))


@pytest.mark.parametrize("channels", [1, 3, 4])
def test_a_colour_axis_gets_a_warning(channels):
    with pytest.warns(UserWarning, match="pass one channel"):
        fe.link(np.zeros((30, 40, channels)))


@pytest.mark.parametrize("gap", [2, 5, 9])
def test_the_backends_agree_on_print_whose_strokes_turn_tight_corners(gap):
    edges = fe.canny(data.page()[:256, :256])
    with fe.use_backend("python"):
        expected = fe.link(edges, gap=gap)
    assert (fe.link(edges, gap=gap) == expected).all()
