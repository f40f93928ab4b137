"""Pictures that are no photographs, which `auto_edges` and `trace` must draw rightly too."""

import cv2
import dask.array as da
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import fuzzyedge as fe
from fuzzyedge.detectors.auto import fit
from scripts import scenes
from tests.support import assert_same


def blank(height, width, level=0):
    return np.full((height, width), level, np.uint8)


def discs(radius, spacing, blur=0, shape=(256, 256)):
    y, x = np.indices(shape) % spacing - spacing / 2
    cover = (radius + 0.5 - np.hypot(y, x)).clip(0, 1)
    return scenes.as_shot(20 + 200 * cover, blur, 0, np.random.default_rng(0))


def printed_page():
    page = blank(480, 640, 255)
    for line in range(30, 480, 30):
        cv2.putText(page, "the quick brown fox jumps over a lazy dog", (9, line), 0, 0.9, 0, 2)
    return page


def share_found(edges, truth, distance):
    return (ndimage.distance_transform_edt(~edges)[truth] <= distance).mean()


def rim_of(shape):
    return shape & ~ndimage.binary_erosion(shape)


@pytest.mark.parametrize("noise", [0, 3])
@pytest.mark.parametrize(("shape", "side"), [((90, 120), 8), ((1080, 1920), 30)])
def test_a_lone_square_is_closed(rng, shape, side, noise):
    image = blank(*shape, 30)
    image[41 : 41 + side, 53 : 53 + side] = 230
    image = scenes.as_shot(image, 0, noise, rng)
    assert [curve.closed for curve in fe.trace(image)] == [True]
    assert_same(fe.auto_edges(image, **fit(image)), fe.auto_edges(image))


@pytest.mark.parametrize(
    ("radius", "spacing", "blur"), [(3, 64, 0), (7, 64, 1.5), (12, 32, 0), (5, 16, 0)]
)
def test_every_disc_is_closed(radius, spacing, blur):
    assert fe.trace(discs(radius, spacing, blur)).closed.sum() == (256 // spacing) ** 2


def test_an_icon_keeps_its_rings():
    distance = np.hypot(*np.ogrid[-15.5:16, -15.5:16])
    icon = (2.25 - abs((distance + 1.75) % 7 - 3.5)).clip(0, 1) * (distance < 15)
    assert fe.trace(icon).closed.sum() >= 3


def test_a_chessboard_keeps_its_squares():
    board = np.kron(np.indices((12, 16)).sum(axis=0) % 2, np.ones((40, 40))) > 0
    assert share_found(fe.auto_edges(board)[1:-1, 1:-1], rim_of(board)[1:-1, 1:-1], 1.5) > 0.99


def test_print_is_outlined():
    page = printed_page()
    assert share_found(fe.auto_edges(page), rim_of(page < 128), 2) > 0.95


def test_a_thin_line_is_drawn_beside_its_ink():
    image = cv2.circle(blank(1200, 1600, 255), (800, 600), 400, 0)
    edges = fe.auto_edges(image)
    assert share_found(edges, image == 0, 3) == share_found(image == 0, edges, 3) == 1


@pytest.mark.parametrize("margin", [6, 16])
def test_a_shape_near_the_border_is_closed(margin):
    image = np.pad(blank(480 - 2 * margin, 640 - 2 * margin), margin, constant_values=255)
    assert [curve.closed for curve in fe.trace(image)] == [True]


def test_corners_stay_sharp():
    image = blank(1200, 1600, 255)
    image[300:900, 300:900] = 0
    corners = np.array([[x, y] for x in (299.5, 899.5) for y in (299.5, 899.5)])
    points = fe.trace(image).points
    assert np.linalg.norm(points[:, None] - corners, axis=2).min(axis=0).max() < 1.5


@pytest.mark.parametrize("noise", [0, 0.05])
def test_scattered_missing_pixels_cost_little(rng, noise):
    disc = np.hypot(*np.ogrid[-240:240, -320:320]) < 150
    valid = rng.random(disc.shape) > 0.01
    image = np.where(valid, 1 + 2 * disc + rng.normal(0, noise, disc.shape), np.nan)
    assert share_found(fe.auto_edges(image, mask=valid), rim_of(disc), 2) > 0.9
    assert share_found(fe.trace(image, mask=valid).draw() != 0, rim_of(disc), 2) > 0.9


@pytest.mark.parametrize("noise", [0, 2])
def test_a_sharp_step_gets_the_scale_of_its_size_wherever_it_lies(rng, noise):
    for top in range(200, 214):
        image = blank(480, 640, 40)
        image[top:] = 220
        assert fit(scenes.as_shot(image, 0, noise, rng))["scale"] == 2


def test_drawings_and_photographs_in_one_stack_and_in_chunks():
    stack = np.stack([printed_page()[:300, :400], data.camera()[:300, :400]]) * 3.0 - 90
    expected = np.stack([fe.auto_edges(frame) for frame in stack])
    assert_same(fe.auto_edges(stack), expected)
    assert_same(fe.auto_edges(da.from_array(stack, (1, 150, 201))).compute(), expected)


def test_a_faint_photograph_is_no_drawing():
    faint = data.camera() // 8 + 150
    assert share_found(fe.auto_edges(data.camera()), fe.auto_edges(faint), 2) > 0.85


def test_a_coarser_scale_still_drops_small_things():
    assert not fe.auto_edges(discs(3, 64), scale=4).any()
