import pickle

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

import fuzzyedge as fe
from fuzzyedge.detectors.auto import fit
from fuzzyedge.evaluation import evaluate, read_truth
from scripts import scenes

PHOTO = data.coffee()


def discs(side=192, low=40.0, high=160.0):
    y, x = np.indices((side, side * 4 // 3)) / side
    inside = (np.hypot(y - 0.3, x - 0.35) < 0.17) | (np.hypot(y - 0.65, x - 0.9) < 0.22)
    return np.where(inside, high, low)


def count_loops(edges):
    return ndimage.label(~edges)[1] - 1


def has_blocks(edges):
    return (edges[1:, 1:] & edges[:-1, 1:] & edges[1:, :-1] & edges[:-1, :-1]).any()


def agreement(a, b):
    """The F-measure of one drawing against another, within two pixels."""
    recall, precision = (
        ndimage.binary_dilation(one, iterations=2)[other].mean() for one, other in ((a, b), (b, a))
    )
    return 2 * recall * precision / (recall + precision)


@pytest.mark.parametrize("preset", ["fast", "quality"])
@pytest.mark.parametrize("condition", scenes.PART_CONDITIONS)
def test_parts_close(rng, condition, preset):
    image, truth = scenes.parts(rng, **scenes.PART_CONDITIONS[condition])
    assert scenes.count_closed(fe.auto_edges(image, preset=preset), truth) == 12


@pytest.mark.parametrize(
    ("low", "high", "blur", "noise"),
    [(40, 160, 6, 1), (10, 22, 1, 1), (90, 150, 1, 25), (240, 252, 0, 0.6)],
    ids=["soft", "dim", "noisy", "bright"],
)
def test_poor_pictures_need_no_option(rng, low, high, blur, noise):
    edges = fe.auto_edges(scenes.as_shot(discs(256, low, high), blur, noise, rng))
    assert count_loops(edges) == ndimage.label(edges, np.ones((3, 3)))[1] == 2


@pytest.mark.parametrize("condition", [scenes.at_night, scenes.in_haze])
def test_exposure_hardly_matters(rng, condition):
    assert agreement(fe.auto_edges(condition(PHOTO, rng)), fe.auto_edges(PHOTO)) > 0.85


@pytest.mark.parametrize(
    ("dtype", "low", "high"),
    [("i2", -1000, 400), ("f4", 1412.5, 1413), ("f8", 1e-9, 3e-9), ("u2", 90, 140), ("i8", -5, 7)],
)
def test_data_in_any_range(dtype, low, high):
    edges = fe.auto_edges(discs(low=low, high=high).astype(dtype))
    assert count_loops(edges) == 2
    assert agreement(edges, fe.auto_edges(discs().astype(np.uint8))) == 1


@pytest.mark.parametrize("preset", ["fast", "quality"])
@pytest.mark.parametrize("channels", [(), (3,)])
@pytest.mark.parametrize("noise", [0.6, 3, 12])
def test_flat_noise_stays_blank(rng, noise, channels, preset):
    for level in (1, 128, 250):
        image = scenes.as_shot(np.full((120, 160, *channels), level), 0, noise, rng)
        assert fe.auto_edges(image, preset=preset).mean() < 0.001


def test_a_large_disc_is_drawn_thin_and_true(rng):
    image, center, radius = scenes.disc(rng, 0, side=2000, blur=0)
    edges = fe.auto_edges(image)
    y, x = edges.nonzero()
    assert np.sqrt(np.mean((np.hypot(x - center[0], y - center[1]) - radius) ** 2)) < 0.4
    assert count_loops(edges) == 1
    assert not has_blocks(edges)


def test_a_lower_threshold_draws_more():
    counts = [fe.auto_edges(PHOTO, threshold=value).sum() for value in (0.2, 0.45, 0.7)]
    assert counts[0] > counts[1] > counts[2] > 0


def test_a_scale_of_one_keeps_small_things():
    image = np.full((1500, 2000), 60, np.uint8)
    image[:, 1000:] = 200
    image[700:710, 300:310] = 200
    image += np.resize(np.repeat(np.uint8([0, 1]), 4), 2000)  # Without shading it is a drawing.
    assert not fe.auto_edges(image)[:, :900].any()
    assert fe.auto_edges(image, scale=1)[690:715, 290:315].any()


@pytest.mark.parametrize("blur", [0, 5])
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_what_was_chosen_can_be_passed_back(rng, dtype, blur):
    image = scenes.as_shot(0.4 * PHOTO, blur, 1, rng).astype(dtype)
    chosen = fit(image)
    assert (chosen["scale"] > 2) == bool(blur)
    np.testing.assert_array_equal(fe.auto_edges(image, **chosen), fe.auto_edges(image))


@pytest.mark.parametrize("scale", ["auto", 1, 2.5])
def test_threads_chunks_and_stacks_change_no_bit(scale):
    expected = fe.auto_edges(PHOTO, scale=scale, threads=1)
    np.testing.assert_array_equal(fe.auto_edges(PHOTO, scale=scale, threads=3), expected)
    lazy = fe.auto_edges(da.from_array(PHOTO, (151, 233, 3)), scale=scale)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(lazy)).compute(), expected)
    stack = fe.auto_edges(np.stack([PHOTO // 9, PHOTO]), scale=scale, dtype=np.uint8)
    np.testing.assert_array_equal(stack[1], 255 * expected)


def test_masked_pixels_have_no_effect(rng):
    mask = np.ones(PHOTO.shape[:2], bool)
    mask[100:250, 200:] = False
    other = np.where(mask[..., None], PHOTO, rng.integers(0, 256, PHOTO.shape, np.uint8))
    edges = fe.auto_edges(PHOTO, mask=mask)
    np.testing.assert_array_equal(fe.auto_edges(other, mask=mask), edges)
    assert edges.any()
    assert not edges[~mask].any()
    assert not fe.auto_edges(PHOTO, mask=np.zeros_like(mask)).any()


@given(
    st.tuples(st.integers(0, 12), st.sampled_from([0, 1, 2, 9, 700, 5000])),
    st.sampled_from(["?", "u1", "i2", "f2", "f8"]),
    st.integers(0, 100),
    st.booleans(),
)
def test_constant_pictures_of_any_shape_are_blank(shape, dtype, level, is_upright):
    image = np.full(shape[::-1] if is_upright else shape, level).astype(dtype)
    edges = fe.auto_edges(image)
    assert edges.shape == image.shape
    assert not edges.any()


@pytest.mark.parametrize("levels", [(0, 1), (0, 255), (200, 201)])
def test_two_levels_are_outlined(levels):
    assert count_loops(fe.auto_edges(discs(192, *levels).astype(np.uint8))) == 2


@pytest.mark.parametrize("scale", [0.5, 0, -1, np.nan, 1e9, "large"])
def test_a_bad_scale_is_named(scale):
    with pytest.raises(ValueError, match="scale must be"):
        fe.auto_edges(PHOTO, scale=scale)


@pytest.mark.parametrize(("preset", "least"), [("fast", 0.64), ("quality", 0.69)])
def test_scores_on_photographs(data_folder, preset, least):
    root = data_folder / "bsds500"
    paths = sorted((root / "images" / "val").glob("*.jpg"))[::8]
    maps = [fe.auto_edges(fe.io.read(path), preset=preset) for path in paths]
    truths = [read_truth(root / "groundTruth" / "val" / f"{path.stem}.mat") for path in paths]
    assert evaluate(maps, truths).ods > least
