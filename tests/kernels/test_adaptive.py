import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyedge as fe
from fuzzyedge._core.backends import kernel
from fuzzyedge._reference.adaptive.rules import CHANNELS, OPERATIONS, Round, detect, mark
from fuzzyedge.detectors.adaptive import _presets
from tests.support import WIDTHS, check_kernel, random_image


def arguments(preset, mask=None):
    threshold, floor, rounds, _ = _presets.load(preset)
    return floor, rounds, threshold, mask


@pytest.mark.parametrize("channels", [(), (3,)], ids=["gray", "rgb"])
def test_every_width(rng, channels):
    for width in WIDTHS:
        image = random_image(rng, (rng.integers(1, 20), width, *channels))
        mask = rng.random(image.shape[:2]) > 0.003 if width % 3 == 0 else None
        dtype = (np.bool_, np.uint8, *[np.float32] * 3)[width % 5]
        preset = "quality" if width % 7 == 0 else "fast"
        check_kernel(detect, image, dtype, *arguments(preset, mask))


@pytest.mark.parametrize("channels", [(), (3,)], ids=["gray", "rgb"])
def test_marks_at_every_width(rng, channels):
    for width in WIDTHS:
        image = random_image(rng, (rng.integers(1, 20), width, *channels))
        floor, rounds, threshold, mask = arguments("quality" if width % 7 == 0 else "fast")
        check_kernel(mark, image, np.uint8, floor, rounds, threshold / 9, threshold / 3, mask)


def test_any_layout_of_colors(rng):
    rgba = random_image(rng, (30, 70, 4), kind="patches")
    planar = np.moveaxis(np.moveaxis(rgba[..., :3], -1, 0).copy(), 0, -1)
    for image in (rgba[..., 2::-1], rgba[..., :3].copy()[..., ::-1], planar, planar[::-1, ::-2]):
        assert check_kernel(detect, image, np.float32, *arguments("fast")).any()


@pytest.mark.parametrize("preset", _presets.NAMES)
def test_a_band_far_from_the_ends_of_its_strip(rng, preset):
    image = random_image(rng, (290, 37, 3), kind="patches")
    band = check_kernel(detect, image, np.float32, *arguments(preset), top=131, rows=20)
    assert band.any()


def test_the_steepest_colors_overflow_nothing(rng):
    corners = rng.integers(0, 2, (8, 8, 3), np.uint8) * 255
    image = corners.repeat(12, axis=0).repeat(12, axis=1)
    assert check_kernel(detect, image, np.float32, *arguments("quality")).any()


def test_probes_that_land_on_masked_ground(rng):
    mask = np.zeros((150, 150), bool)
    mask[60:85, 60:85] = True
    image = random_image(rng, mask.shape, kind="extremes") * mask
    found = check_kernel(detect, image, np.float32, *arguments("quality", mask))
    assert found.any()
    assert np.isfinite(found).all()


@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1), st.integers(1, 3))
def test_any_features_and_rules(seed, count):
    """Covers the operations and channels that today's presets leave out."""
    rng = np.random.default_rng(seed)
    rounds = []
    for number in range(count):
        features = rng.integers(
            [0, 0, 0, -9, -9], [len(OPERATIONS), len(CHANNELS), 4, 9, 9], (20, 5)
        )
        features[features[:, 0] == OPERATIONS.index("distance"), 1] %= len(CHANNELS) - 1
        never_negative = ~np.isin(features[:, 1], [1, 2, 6, 7, 10, 11])
        features[~never_negative & (features[:, 0] < OPERATIONS.index("gap")), 1] = 0
        features[::4, 3:] = 0
        rules = rng.normal(0, 0.05, (5, 22)).astype(np.float32)
        votes = number > 0 and rng.random() < 0.6
        rounds.append(Round(features.astype(np.int32), rules, 0.25, 0.2, votes, 100))
    image = random_image(rng, (*rng.integers(1, 50, 2), 3))
    check_kernel(detect, image, np.float32, 64, tuple(rounds), 0.5, None)


@pytest.mark.parametrize("backend_name", fe.backends()[:-1])
def test_tables_that_do_not_fit_are_refused(backend_name):
    image, out = np.zeros((4, 4), np.uint8), np.zeros((4, 4), bool)
    (good,) = _presets.load("fast").rounds
    with fe.use_backend(backend_name):
        for bad, message in [
            (good._replace(rules=good.rules[:, 1:]), "wrong shape"),
            (good._replace(features=good.features + 4), "level"),
        ]:
            with pytest.raises(ValueError, match=message):
                kernel(detect)(image, out, 0, 0, (bad,), 0.5, None)
