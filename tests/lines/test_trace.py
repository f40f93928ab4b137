import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fuzzyedge as fe
from scripts import scenes
from tests.support import PHOTO, RGB, assert_same, spiral


@pytest.mark.parametrize(("noise", "error"), [(2, 0.04), (5, 0.07)])
def test_discs(rng, noise, error):
    for _ in range(8):
        image, center, radius = scenes.disc(rng, noise)
        (curve,) = fe.trace(image)
        inward = center - curve.points
        distances = np.hypot(*inward.T)
        assert curve.closed
        assert np.sqrt(np.mean((distances - radius) ** 2)) < error
        assert np.sqrt(curve.area / np.pi) == pytest.approx(radius, abs=0.03)
        assert curve.length == pytest.approx(2 * np.pi * radius, rel=0.01)
        assert curve.contrast == pytest.approx(150, rel=0.07)
        assert ((curve.normals * inward).sum(axis=1) / distances > 0.98).all()


@pytest.mark.parametrize("place", [20.0, 20.2, 20.5, 20.9])
def test_points_are_x_and_y_with_the_brighter_side_on_the_right(place):
    image = np.tile(np.clip(np.arange(50) - place + 0.5, 0, 1), (30, 1))
    (curve,) = fe.trace(image, edges=fe.canny(image))
    np.testing.assert_allclose(curve.points[:, 0], place, atol=0.05)
    assert curve.points[:, 1].tolist() == list(range(29, -1, -1))  # going up, +x is on the right
    assert (curve.normals == [1, 0]).all()
    (curve,) = fe.trace(1 - image, edges=fe.canny(image))
    assert curve.points[:, 1].tolist() == list(range(30))


def test_a_pixel_beside_the_edge_climbs_to_it():
    image, edges = np.zeros((9, 20), np.uint8), np.zeros((9, 20), bool)
    image[:, 10:], edges[:, 8] = 200, True
    np.testing.assert_allclose(fe.trace(image, edges=edges).points[:, 0], 9.5, atol=0.01)


def test_an_edge_between_equally_bright_colours():
    image = np.full((20, 30, 3), (200, 60, 60), np.uint8)
    image[:, 15:] = 60, 130, 70
    np.testing.assert_allclose(fe.trace(image, edges=fe.canny(image)).points[:, 0], 14.5, atol=0.01)


def test_curves_end_at_junctions_and_share_them():
    edges = np.zeros((30, 40), bool)
    edges[15, 5:35] = edges[3:28, 20] = True
    curves = fe.trace(np.zeros(edges.shape), edges=edges)
    assert len(curves) == 4
    assert all([20, 15] in curve.points[[0, -1]].tolist() for curve in curves)


@given(seed=st.integers(0, 2**32), share=st.floats(0, 1))
def test_on_a_flat_image_the_curves_are_the_thinned_map(seed, share):
    edges = np.random.default_rng(seed).random((25, 70)) < share
    curves, lines = fe.trace(np.ones(edges.shape), edges=edges), fe.link(edges, gap=0, min_length=0)
    visits = np.zeros(edges.shape, int)
    np.add.at(visits, tuple(curves.points.astype(int).T[::-1]), 1)
    assert_same(visits > 0, lines)
    np.testing.assert_allclose(np.hypot(*curves.normals.T), 1)
    assert not curves.contrast.any()
    for curve in curves:
        assert (abs(np.diff(curve.points, axis=0)).max(axis=1, initial=1) == 1).all()
        assert (visits[tuple(curve.points[1:-1].astype(int).T[::-1])] == 1).all()


def test_the_same_curves_in_any_dtype_and_on_any_threads(backend):
    edges = fe.canny(PHOTO)
    expected = fe.trace(PHOTO, edges=edges)
    forms = [(PHOTO.astype(np.uint16) * 257, {}), (PHOTO / 255, {}), (PHOTO, {"threads": 5})]
    forms += [(da.from_array(PHOTO, 20), {}), (PHOTO * 4.0 - 1000, {"value_range": (-1000, 20)})]
    for image, options in forms:
        curves = fe.trace(image, edges=edges, **options)
        assert_same(curves.points, expected.points)
        assert_same(curves.contrast, expected.contrast)


def test_any_range_of_data_needs_no_option(rng):
    image, _, radius = scenes.disc(rng, 2)
    for data in (image.astype(np.int16) * 9 - 1000, image * 1e-6 + 3, image.astype(np.uint16) * 16):
        assert np.sqrt(fe.trace(data)[0].area / np.pi) == pytest.approx(radius, abs=0.03)


def test_a_faint_picture_keeps_its_fine_steps(rng):
    image, _, _ = scenes.disc(rng, 2)
    edges = fe.auto_edges(image)
    (expected,) = fe.trace(image, edges=edges)
    for data, step in (
        (image * 1e-7, 255e-7),
        (np.dstack([image.astype(np.uint16) + 5000] * 3), 1 / 257),
    ):
        (curve,) = fe.trace(data, edges=edges)
        np.testing.assert_allclose(curve.points, expected.points, atol=0.03)
        assert curve.contrast == pytest.approx(expected.contrast * step, rel=0.01)


def test_the_default_edges_are_the_automatic_ones():
    assert_same(fe.trace(RGB).points, fe.trace(RGB, edges=fe.auto_edges(RGB)).points)


def test_masked_values_do_not_matter():
    mask, edges = np.ones(PHOTO.shape, bool), fe.canny(PHOTO)
    mask[20:30, 40:55] = False
    expected = fe.trace(PHOTO, edges=edges, mask=mask)
    assert_same(
        fe.trace(np.where(mask, PHOTO / 255, np.nan), edges=edges, mask=mask).points,
        expected.points,
    )
    assert not expected.draw()[17:33, 37:58].any()


@pytest.mark.parametrize("shape", [(0, 0), (0, 7), (1, 1), (1, 30), (20, 30)])
def test_nothing_to_trace(backend, shape):
    for options in ({}, {"edges": np.zeros(shape)}):
        curves = fe.trace(np.zeros(shape), **options)
        assert (len(curves), curves.points.shape, list(curves)) == (0, (0, 2), [])


def test_a_single_pixel():
    (curve,) = fe.trace([[7]], edges=[[1]])
    assert (curve.points.tolist(), curve.length, curve.closed) == ([[0, 0]], 0, False)


def test_a_spiral_of_a_million_pixels_is_one_curve():
    edges = spiral(1420)
    curves = fe.trace(np.zeros(edges.shape, np.uint8), edges=edges)
    assert len(curves) == 1
    assert len(curves.simplify(0.2).points) < len(curves.points) / 100 > 10_000


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.stack([PHOTO] * 2), {}, "one frame"),
        (PHOTO, {"edges": PHOTO.T}, r"edges must have the image's shape \(64, 99\)"),
        (np.where(PHOTO > 9, 1, np.nan), {"edges": PHOTO > 99}, "NaN"),
    ],
)
def test_errors_name_the_cause(image, options, message):
    with pytest.raises(ValueError, match=message):
        fe.trace(image, **options)


@pytest.mark.parametrize("form", ["gray", "color", "floats"])
@pytest.mark.parametrize("radius", [560, 700, 1000])
def test_a_curve_stays_on_its_edge_up_to_the_border(radius, form):
    distances = np.hypot(*np.ogrid[-540:540, -960:960])
    disc = np.rint(40 + 180 * np.clip(radius + 0.5 - distances, 0, 1)).astype(np.uint8)
    image = {"gray": disc, "color": np.dstack([disc, disc, ~disc]), "floats": disc * 3.0}[form]
    curves = fe.trace(image)
    assert abs(np.hypot(*(curves.points - (960, 540)).T) - radius).max() < 1
    ends = np.array([curve.points[[0, -1]] for curve in curves]).reshape(-1, 2)
    assert (np.minimum(ends, (1919, 1079) - ends).min(axis=1) < 4).all()  # one reduced pixel
    assert max(np.hypot(*np.diff(curve.points, axis=0).T).max() for curve in curves) < 3
