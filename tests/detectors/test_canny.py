"""OpenCV is the oracle."""

import cv2
import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyedge as fe
from tests.support import PHOTO, RGB, assert_same, random_image, spiral


def opencv(image, low=50, high=150, blur=0, l2=False):
    blurred = cv2.GaussianBlur(image, (blur, blur), 0) if blur else image
    return cv2.Canny(blurred, low, high, L2gradient=l2)


@pytest.mark.parametrize("image", [PHOTO, RGB], ids=["gray", "color"])
@pytest.mark.parametrize("blur", [0, 3, 5, 15])
@pytest.mark.parametrize("l2", [False, True])
def test_a_photograph(backend, image, blur, l2):
    found = fe.canny(image, blur=blur, l2=l2, dtype=np.uint8)
    assert found.any()
    assert_same(found, opencv(image, blur=blur, l2=l2))


THRESHOLD = st.floats(0, 600) | st.integers(0, 300) | st.sampled_from([0.5, 2040, 1e5])


@pytest.mark.filterwarnings("ignore:low and high are gradients")
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(1, 50), st.integers(1, 140)),
    channels=st.sampled_from([(), (3,)]),
    thresholds=st.tuples(THRESHOLD, THRESHOLD),
    options=st.fixed_dictionaries(
        {"blur": st.sampled_from([0, *range(1, 16, 2)]), "l2": st.booleans()}
    ),
    threads=st.integers(1, 3),
)
def test_any_picture_and_options(seed, shape, channels, thresholds, options, threads):
    image = random_image(np.random.default_rng(seed), shape + channels)
    found = fe.canny(image, *thresholds, **options, threads=threads, dtype=np.uint8)
    assert_same(found, opencv(image, *thresholds, **options))


def test_real_frames(data_folder):
    paths = sorted((data_folder / "frames").iterdir())
    assert paths
    for number, path in enumerate(paths):
        image = cv2.imread(str(path), number % 2)
        options = {"blur": (0, 3, 5, 7, 9, 11, 13, 15)[number % 8], "l2": number % 4 < 2}
        assert_same(fe.canny(image, **options, dtype=np.uint8), opencv(image, **options))


def weak_spiral():
    """A faint band that winds inward, and is bright only at its outer end."""
    image = spiral(30).repeat(5, 0).repeat(5, 1) * np.uint8(20)
    image[:8, :8] *= 5
    return np.pad(image, 4)


@pytest.mark.parametrize("chunks", [(40, 33), (7, 200), (200, 3)])
def test_hysteresis_crosses_every_seam(chunks):
    image = weak_spiral()
    expected = opencv(image) > 0
    assert expected.sum() > 20 * (opencv(image, 150, 150) > 0).sum()
    assert_same(fe.canny(image, threads=5), expected)
    assert_same(fe.canny(da.from_array(image, chunks)).compute(scheduler="sync"), expected)


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), chunks=st.tuples(st.integers(9, 30), st.integers(9, 70)))
def test_any_chunks_of_weak_noise(seed, chunks):
    image = np.random.default_rng(seed).integers(0, 60, (30, 70), np.uint8)
    lazy = fe.canny(da.from_array(image, chunks), 20, 260, dtype=np.uint8)
    assert_same(lazy.compute(scheduler="sync"), opencv(image, 20, 260))


def test_a_masked_strong_end_keeps_nothing():
    image, mask = weak_spiral(), np.ones((158, 158), bool)
    mask[:14, :14] = False
    assert not fe.canny(image, mask=mask, value_range=(0, 255)).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"low": -1}, "low must be finite and at least 0, not -1"),
        ({"high": np.nan}, "high must be finite"),
        ({"high": np.inf}, "high must be finite"),
        ({"blur": 4}, "blur must be 0 or an odd number up to 15, not 4"),
        ({"blur": 17}, "blur must be 0 or an odd number up to 15, not 17"),
        ({"blur": 1.5}, "blur must be an integer"),
        ({"l2": "yes"}, "l2 must be True or False"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fe.canny(PHOTO, **options)


@pytest.mark.parametrize("l2", [False, True])
@pytest.mark.parametrize("thresholds", [(0.1, 0.2), (1.0, 0.5), (0, np.float32(0.3))])
def test_thresholds_on_0_to_1_get_a_warning_at_every_call(thresholds, l2):
    for _ in range(2):
        with pytest.warns(UserWarning, match="multiply them by 255") as caught:
            fe.canny(np.eye(20), *thresholds, l2=l2)
        assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("thresholds", [(0, 0), (0, 1), (0.5, 20)])
def test_low_thresholds_in_levels_get_none(thresholds):
    assert fe.canny(np.eye(20), *thresholds).any()
