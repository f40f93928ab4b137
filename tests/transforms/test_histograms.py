import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from skimage import exposure

from fuzzyedge import transforms as tr
from tests.transforms.toolbox import EXPECTED, IMAGE, check_levels


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("bins", [1, 2, 25, 256, 1000])
def test_histogram_counts_equal_parts_of_the_range(rng, bins):
    expected = cv2.calcHist([IMAGE], [0], None, [bins], [0, 256]).ravel()
    np.testing.assert_array_equal(tr.histogram(IMAGE, bins=bins), expected)
    floats = rng.random((200, 300))
    np.testing.assert_array_equal(
        tr.histogram(floats, bins=bins), np.histogram(floats, bins, (0, 1))[0]
    )


def test_histogram_follows_the_value_range():
    counts = tr.histogram(np.array([-2000, -1, 0, 999], np.int16), bins=2, value_range=(-1000, 999))
    assert counts.tolist() == [2, 2]


@pytest.mark.parametrize("scale", [1, 1 / 255, np.uint16(257)])
def test_stretch_limits(scale):
    image = IMAGE * scale
    np.testing.assert_allclose(tr.stretch_limits(image), EXPECTED["limits"])
    np.testing.assert_allclose(tr.stretch_limits(image, tol=(0.05, 0.95)), EXPECTED["limits_5"])
    np.testing.assert_allclose(255 * tr.stretch_limits(image, tol=0), [IMAGE.min(), IMAGE.max()])
    assert tr.stretch_limits(np.full_like(image, image[0, 0])).tolist() == [0, 1]


@pytest.mark.usefixtures("backend")
def test_equalize_agrees_with_scikit_image():
    shares = exposure.equalize_hist(IMAGE)
    check_levels(tr.equalize(IMAGE), np.floor(255 * shares + 0.5).astype(np.uint8))
    np.testing.assert_allclose(tr.equalize(IMAGE / 255), shares, atol=1e-6)


def test_levels_that_are_clipped_together_stay_together():
    image = np.array([0, 50, 100, 150, 200, 250, 255, 255], np.uint8)
    assert tr.equalize(image, value_range=(100, 180)).tolist() == [130] * 3 + [140] + [180] * 4


def test_equalize_to_a_few_levels():
    ramp = np.arange(100, 180, dtype=np.uint8)
    assert tr.equalize(ramp, levels=4).tolist() == np.repeat([0, 85, 170, 255], 20).tolist()


@given(arrays(np.uint8, (5, 6)), st.lists(st.integers(0, 5), min_size=2, max_size=9).filter(any))
def test_matching_follows_its_definition_in_exact_integers(image, target):
    found = tr.match_histogram(image, target)
    for level in np.unique(image):
        twice_middle = 2 * (image <= level).sum() - (image == level).sum()
        first = np.argmax(2 * np.cumsum(target) * image.size >= twice_middle * sum(target))
        assert np.all(np.abs(found[image == level] - 255 * first / (len(target) - 1)) <= 0.5)


def test_matching_an_images_own_histogram_changes_nothing():
    np.testing.assert_array_equal(tr.match_histogram(IMAGE, tr.histogram(IMAGE)), IMAGE)


def test_two_mode_histogram_is_the_books():
    np.testing.assert_allclose(tr.two_mode_histogram(), EXPECTED["two_mode"], rtol=1e-12)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: tr.match_histogram(IMAGE, []), "target .* is empty"),
        (lambda: tr.match_histogram(IMAGE, [0, 0]), "target is empty"),
        (lambda: tr.match_histogram(IMAGE, [1, -1]), "not be negative, but bin 1"),
        (lambda: tr.match_histogram(IMAGE, [1, np.nan]), "target must be finite"),
        (lambda: tr.match_histogram(IMAGE, IMAGE), r"pass histogram\(image\)"),
        (lambda: tr.histogram(IMAGE, bins=0), "bins must be an integer from 1"),
        (lambda: tr.equalize(IMAGE, levels=1), "levels must be an integer from 2"),
        (lambda: tr.stretch_limits(IMAGE, tol=0.5), "tol must be below 0.5"),
        (lambda: tr.two_mode_histogram(sigmas=(0.1, 0)), "sigmas must be finite and above 0"),
        (lambda: tr.two_mode_histogram(means=[0.5]), "means must be two numbers"),
        (lambda: tr.two_mode_histogram(amplitudes=(0, 0), floor=0), "every bin is 0"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()
