import json
from functools import partial

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

import fuzzyedge as fe
from fuzzyedge.detectors import adaptive
from fuzzyedge.detectors.adaptive import _presets
from fuzzyedge.evaluation import evaluate

PHOTO = data.astronaut()
DISC = np.hypot(*np.mgrid[-64:64, -64:64]) < 40
RIM = ndimage.binary_dilation(DISC, iterations=2) & ~ndimage.binary_erosion(DISC, iterations=2)


@pytest.fixture(params=_presets.NAMES)
def preset(request):
    return request.param


def disc(inside, outside):
    return np.where(DISC[..., None], inside, outside).astype(np.uint8)


@pytest.mark.parametrize(
    ("inside", "outside"),
    [(0, 255), (255, 0), (150, 110), (20, 60), ((200, 60, 60), (60, 130, 70))],
    ids=["black", "white", "faint", "dark", "equal-luma"],
)
def test_a_disc_gets_one_thin_closed_outline(preset, inside, outside):
    edges = fe.adaptive_edges(disc(inside, outside), preset=preset)
    assert not (edges & ~RIM).any()
    assert ndimage.label(~edges)[1] == 2
    assert not ndimage.binary_erosion(edges, np.ones((2, 2))).any()


def test_noise_neither_hides_the_disc_nor_adds_to_it(preset, rng):
    noisy = (disc(160, 100)[..., 0] + rng.normal(0, 20, DISC.shape)).clip(0, 255).astype(np.uint8)
    edges = fe.adaptive_edges(noisy, preset=preset)
    assert (edges & RIM).sum() > 200
    assert (edges & ~RIM).sum() < 30


def test_the_same_step_is_weaker_amid_texture(preset, rng):
    step = np.repeat([[110] * 64 + [140] * 64], 128, axis=0)
    texture = np.kron(rng.integers(-70, 70, (32, 32)), np.ones((4, 4), int))
    texture[:, 56:72] = 0
    calm, busy = (
        adaptive.strength(image, preset=preset)[:, 62:66].max(axis=1).mean()
        for image in (step, step + texture)
    )
    assert 0 < busy < calm / 1.5


def test_edges_are_where_the_strength_exceeds_the_threshold(preset):
    strength = adaptive.strength(PHOTO, preset=preset)
    assert strength.dtype == np.float32
    assert 0 == strength.min() < 0.8 < strength.max() <= 1
    tuned = _presets.load(preset).threshold
    np.testing.assert_array_equal(fe.adaptive_edges(PHOTO, preset=preset), strength > tuned)
    for threshold in (0, 0.5, float(strength.max()), 1):
        edges = fe.adaptive_edges(PHOTO, preset=preset, threshold=threshold)
        np.testing.assert_array_equal(edges, strength > threshold)


def test_gray_is_the_same_in_one_channel_or_three(preset):
    gray = data.camera()[:200, 100:300]
    np.testing.assert_array_equal(
        adaptive.strength(gray, preset=preset),
        adaptive.strength(np.dstack([gray] * 3), preset=preset),
    )


@settings(max_examples=6)
@given(st.sampled_from(_presets.NAMES), st.integers(40, 300), st.integers(2, 9), st.booleans())
def test_threads_and_chunks_change_no_bit(preset, chunk, threads, masked):
    image = np.tile(PHOTO, (2, 2, 1))[:707, :650]
    mask = np.hypot(*np.ogrid[-300:407, -330:320]) > 90 if masked else None
    strength = partial(adaptive.strength, preset=preset, mask=mask)
    whole = strength(image, threads=1)
    np.testing.assert_array_equal(strength(image, threads=threads), whole)
    np.testing.assert_array_equal(
        strength(da.from_array(image, (chunk, chunk, 3))).compute(), whole
    )


def test_a_mask_draws_no_outline_of_its_own(preset, rng):
    image = np.where(DISC, rng.integers(0, 256, DISC.shape), 200)
    assert not adaptive.strength(image, preset=preset, mask=~DISC).any()


def test_a_mask_leaves_the_edges_beyond_its_margin(preset):
    image, mask = disc(60, 180), np.ones(DISC.shape, bool)
    mask[:, 70:] = False
    plain, masked = (fe.adaptive_edges(image, preset=preset, mask=m) for m in (None, mask))
    np.testing.assert_array_equal(masked[:, :64], plain[:, :64])
    assert not masked[:, 64:].any()


def test_a_mask_that_hides_nothing_changes_no_bit(preset):
    np.testing.assert_array_equal(
        adaptive.strength(PHOTO, preset=preset, mask=True), adaptive.strength(PHOTO, preset=preset)
    )


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"preset": "best"}, ValueError, "preset must be one of 'fast', 'quality', not 'best'"),
        ({"preset": None}, TypeError, "preset"),
        ({"threshold": 50}, ValueError, "threshold must be from 0 to 1, not 50"),
        ({"threshold": float("nan")}, ValueError, "threshold"),
        ({"threshold": "high"}, TypeError, "threshold"),
    ],
)
def test_wrong_options_are_named(options, error, message):
    with pytest.raises(error, match=message):
        fe.adaptive_edges(PHOTO, **options)


def test_there_are_fewer_than_2000_numbers():
    numbers = []
    text = _presets.file_of("adaptive").read_text()
    json.loads(text, parse_float=numbers.append, parse_int=numbers.append)
    assert 100 < len(numbers) < 2000


@pytest.mark.parametrize(("preset", "least"), [("fast", 0.63), ("quality", 0.7)])
def test_scores_on_photographs_at_the_default_threshold(data_folder, preset, least):
    images, truths = (data_folder / "bsds500" / kind / "val" for kind in ("images", "groundTruth"))
    detector = partial(fe.adaptive_edges, preset=preset)
    some = sorted(images.glob("*.jpg"))[::4]
    assert evaluate(some, truths, detector=detector, thresholds=1).ods > least
