import pickle

import cv2
import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

import fuzzyedge as fe
from fuzzyedge.detectors.fine import fit, strength
from scripts import clear_edges, scenes
from scripts.contenders import score
from tests.detectors.test_auto import agreement, count_loops, discs
from tests.support import assert_same

PHOTO = data.astronaut()[:300, :400]


@pytest.mark.parametrize("condition", scenes.PART_CONDITIONS)
def test_parts_close(rng, condition):
    image, truth = scenes.parts(rng, **scenes.PART_CONDITIONS[condition])
    assert scenes.count_closed(fe.fine_edges(image), truth) == 12


@pytest.mark.parametrize(
    ("low", "high", "blur", "noise"),
    [(40, 160, 6, 1), (10, 22, 1, 1), (90, 150, 1, 15), (240, 252, 0, 0.6)],
    ids=["soft", "dim", "noisy", "bright"],
)
def test_poor_pictures_need_no_option(rng, low, high, blur, noise):
    edges = fe.fine_edges(scenes.as_shot(discs(256, low, high), blur, noise, rng))
    assert agreement(edges, fe.fine_edges(discs(256).astype(np.uint8))) > 0.9


@pytest.mark.parametrize("condition", [scenes.at_night, scenes.in_haze])
def test_exposure_hardly_matters(rng, condition):
    assert agreement(fe.fine_edges(condition(PHOTO, rng)), fe.fine_edges(PHOTO)) > 0.88


@pytest.mark.parametrize(
    ("dtype", "low", "high"),
    [("i2", -1000, 400), ("f4", 1412.5, 1413), ("f8", 1e-9, 3e-9), ("u2", 90, 990), ("f4", 0, 255)],
)
def test_data_in_any_range(dtype, low, high):
    image = (low + (high - low) * (PHOTO / 255)).astype(dtype)
    assert agreement(fe.fine_edges(image, sigma=1), fe.fine_edges(PHOTO, sigma=1)) > 0.97
    assert_same(fe.fine_edges(image, **fit(image)), fe.fine_edges(image))
    assert_same(strength(image, **fit(image)), strength(image))


@pytest.mark.parametrize("channels", [(), (3,)])
@pytest.mark.parametrize("noise", [0.6, 1, 3, 12])
def test_flat_noise_stays_blank(rng, noise, channels):
    for level in (1, 128, 250):
        image = scenes.as_shot(np.full((240, 320, *channels), level), 0, noise, rng)
        assert fe.fine_edges(image).mean() < 0.001


def test_the_banding_of_a_slope_is_no_edge():
    assert not fe.fine_edges(np.tile(np.linspace(100, 125, 500), (99, 1)).astype(np.uint8)).any()


def test_an_edge_of_colour_alone_is_found():
    image = np.full((50, 50, 3), (200, 60, 60), np.uint8)
    image[:, 25:] = (60, 130, 60)
    assert fe.fine_edges(image).sum(axis=1).tolist() == [1] * 50


@pytest.mark.parametrize("angle", [0, 20, 45])
def test_a_barcode_is_no_texture(rng, angle):
    y, x = np.indices((200, 200))
    across = x * np.cos(np.radians(angle)) + y * np.sin(np.radians(angle))
    bars = np.searchsorted(np.cumsum(rng.integers(3, 9, 99)), across) % 2 == 1
    rim = bars ^ ndimage.binary_erosion(bars, border_value=1)
    assert agreement(fe.fine_edges(scenes.as_shot(30 + 200 * bars, 0.5, 1, rng)), rim) > 0.97


def test_a_small_sharp_thing_survives_in_a_soft_picture(rng):
    scene = ndimage.gaussian_filter(discs(600), 6)
    cv2.circle(scene, (60, 500), 4, 200, -1)
    image = scenes.as_shot(scene, 0, 1, rng)
    assert fit(image)["sigma"] >= 2
    assert count_loops(fe.fine_edges(image)) == 3


def test_a_lower_threshold_draws_more():
    counts = [fe.fine_edges(PHOTO, threshold=value).sum() for value in (0, 0.5, 0.8, 1)]
    assert counts[0] > counts[1] > counts[2] > counts[3] == 0


def test_the_strength_agrees_with_the_lines():
    degrees = strength(PHOTO)
    assert_same(degrees > 0.5, fe.fine_edges(PHOTO))
    assert agreement(degrees > 0.8, fe.fine_edges(PHOTO, threshold=0.8)) > 0.95
    assert 0 == degrees.min() < degrees.max() <= 1


def test_soft_strokes_lie_on_the_lines_and_are_wider():
    soft, lines = strength(PHOTO, thin=False), fe.fine_edges(PHOTO)
    assert agreement(soft > 0.5, lines) > 0.95
    assert (soft > 0.25).sum() > 2 * lines.sum()


@pytest.mark.parametrize("sigma", ["auto", 0, 2.5])
@pytest.mark.parametrize("detect", [fe.fine_edges, strength])
def test_threads_chunks_and_stacks_change_no_bit(rng, detect, sigma):
    image = scenes.as_shot(np.tile(PHOTO, (2, 1, 1)), 0, 8, rng)
    expected = detect(image, sigma=sigma, threads=1)
    assert_same(detect(image, sigma=sigma, threads=5), expected)
    lazy = detect(da.from_array(image, (151, 133, 3)), sigma=sigma)
    assert_same(pickle.loads(pickle.dumps(lazy)).compute(), expected)
    assert_same(detect(np.stack([image // 9, image]), sigma=sigma)[1], expected)


def test_scattered_missing_pixels_cost_only_the_edges_beside_them(rng):
    valid = rng.random(PHOTO.shape[:2]) > 0.01
    edges = fe.fine_edges(np.where(valid[..., None], PHOTO / 255, np.nan), mask=valid)
    assert not edges[ndimage.binary_dilation(~valid, np.ones((3, 3)))].any()
    assert agreement(edges, fe.fine_edges(PHOTO)) > 0.97


def test_the_rim_of_a_mask_is_no_edge():
    inside = np.hypot(*np.ogrid[-60:60, -60:60]) < 40
    assert not fe.fine_edges(200 * inside, mask=inside).any()
    assert not fe.fine_edges(PHOTO, mask=np.zeros(PHOTO.shape[:2], bool)).any()


@settings(max_examples=40)
@given(
    st.tuples(st.integers(0, 12), st.sampled_from([0, 1, 2, 9, 700])),
    st.sampled_from(["?", "u1", "i2", "f2", "f8"]),
    st.integers(0, 100),
    st.booleans(),
)
def test_constant_pictures_of_any_shape_are_blank(shape, dtype, level, is_upright):
    image = np.full(shape[::-1] if is_upright else shape, level).astype(dtype)
    assert_same(fe.fine_edges(image, **fit(image)), np.zeros(image.shape, bool))
    assert not strength(image, thin=False).any()


@pytest.mark.parametrize("levels", [(0, 1), (0, 255), (200, 201)])
def test_two_levels_are_outlined(levels):
    assert count_loops(fe.fine_edges(discs(192, *levels).astype(np.uint8))) == 2


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_step_in_a_few_rows_is_found(rows):
    step = np.repeat([[0] * 20 + [200] * 20], rows, axis=0)
    assert np.flatnonzero(fe.fine_edges(step).any(axis=0)).tolist() == [19]
    assert np.flatnonzero(fe.fine_edges(step.T).any(axis=1)).tolist() == [19]


@pytest.mark.parametrize("sigma", [-1, 16.5, np.nan, "large"])
def test_a_bad_sigma_is_named(sigma):
    with pytest.raises(ValueError, match=r"sigma must be .*from 0 to 16"):
        fe.fine_edges(PHOTO, sigma=sigma)


def test_scores_on_public_pictures(data_folder):
    shots, judges = clear_edges.uded()
    assert score(fe.fine_edges, shots["UDED"], judges) > 0.835
    assert score(fe.fine_edges, shots["At night"], judges) > 0.82


@pytest.mark.parametrize("light", ["backlit", "ring-lit"])
def test_both_outlines_of_a_washer_are_whole(data_folder, light):
    for path in sorted((data_folder / "washers" / light).glob("*.png"))[::3]:
        regions = ndimage.label(~fe.fine_edges(fe.io.read(path)))[0]
        shares = np.bincount(regions.ravel())[1:] / regions.size
        assert (shares > 0.03).sum() == 3, path  # the ground, the ring and the hole
