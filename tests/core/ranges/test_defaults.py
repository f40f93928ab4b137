"""Dtypes and `value_range`, for every detector."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from scipy import ndimage
from skimage import data, measure

import fuzzyedge as fe
from fuzzyedge.detectors import regions
from tests.support import PHOTO, RGB, assert_same


def test_the_same_picture_in_any_dtype(module, backend):
    expected = module.strength(PHOTO)
    integers = [PHOTO.astype(dtype) for dtype in ("i2", "i4", "u4", "i8", "u8")]
    floats = [(PHOTO / 255).astype(dtype) for dtype in (np.float32, np.float64, np.longdouble)]
    for image in (PHOTO.astype(np.uint16) * 257, *integers, *floats):
        assert_same(module.strength(image), expected)
    assert_same(module.strength(PHOTO > 99), module.strength((PHOTO > 99) * np.uint8(255)))
    assert_same(module.strength((PHOTO // 2).astype(np.int8)), module.strength(PHOTO // 2))


def test_the_same_colors_in_any_dtype(detect):
    moved = (detect(RGB / 255) != detect(RGB)).sum()
    assert moved < 0.1 * detect(RGB).sum() if detect is fe.cfed else moved == 0


def test_float16_is_nearly_the_same(detect):
    assert (detect((PHOTO / 255).astype(np.float16)) != detect(PHOTO)).mean() < 0.03


def test_value_range_maps_and_clips(module):
    if module is fe.detectors.fine:
        pytest.skip("its range sets the least step, and clips nothing")
    expected = module.strength(PHOTO, value_range=None)
    assert_same(module.strength(PHOTO * 4.0 - 1000, value_range=(-1000, 20)), expected)
    assert_same(module.strength(PHOTO.astype(np.uint16) * 16, value_range=[0, 4080]), expected)
    clipped = module.strength(np.clip(PHOTO, 50, 101), value_range="image")
    assert_same(module.strength(PHOTO, value_range=np.array([50, 101])), clipped)


@given(arrays(np.float32, (3, 40), elements={"min_value": -0.0625, "max_value": 1.0625}))
def test_floats_become_the_nearest_of_16_bits(image):
    levels = np.floor(65535 * np.clip(image.astype(float), 0, 1) + 0.5).astype(np.uint16)
    assert_same(regions.minmax(image), regions.minmax(levels, value_range=(0, 65535)))


def test_floats_that_hold_bytes_in_part():
    image = np.tile(PHOTO / 255, (60, 1))
    image[3000:] *= 0.9987
    assert_same(fe.cfed(image), fe.cfed(np.floor(65535 * image + 0.5).astype(np.uint16)))


@pytest.mark.parametrize(
    ("image", "found"),
    [
        (PHOTO.clip(9, 200).astype(np.float32), "float32 values from 9 to 200"),
        (PHOTO.clip(9, 200).astype(np.int16) - 100, "int16 values from -91 to 100"),
        (PHOTO.clip(9, 128).astype(np.int64) * 2, "from 18 to 256"),
    ],
)
def test_values_far_from_the_range_are_refused(detect, backend, image, found):
    with pytest.raises(ValueError, match=f"{found}.*value_range"):
        detect(image, value_range=None)


@pytest.mark.parametrize(
    ("image", "found"),
    [
        (PHOTO.clip(64, 192) / 64 - 2, "outside -0.1"),
        (PHOTO.clip(0, 200).astype(np.uint16) * 16, "4095"),
    ],
)
def test_doubtful_values_get_one_warning_at_the_callers_line(detect, image, found):
    with pytest.warns(fe.RangeWarning, match=f"{found}.*value_range") as caught:
        detect(np.stack([image] * 3), value_range=None, threads=2)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int32])
@pytest.mark.parametrize("labels", [1, 12])
def test_masks_and_labels_get_a_warning_and_a_cure(detect, dtype, labels):
    image = np.zeros((60, 80), dtype)
    image[20:40, 20:60] = labels
    with pytest.warns(fe.RangeWarning, match="a mask or labels.*'auto'") as caught:
        detect(image, value_range=None)
    assert [warning.filename for warning in caught] == [__file__]
    assert detect(image, value_range="auto").any()


@pytest.mark.parametrize("brightest", [3, 8, 31])
@pytest.mark.parametrize("name", ["camera", "moon", "astronaut"])
def test_a_dark_picture_is_no_mask(name, brightest):
    picture = getattr(data, name)()
    fe.cfed(np.rint(picture * (brightest / 255)).astype(np.uint8))  # a warning would be an error


def test_smooth_shading_is_no_mask():
    fe.cfed(np.tile(np.arange(20, dtype=np.uint8).repeat(30), (50, 1)))


def test_many_labels_in_a_stack_or_as_grey_colour_get_the_warning():
    labels = measure.label(ndimage.binary_opening(data.coins() > 120, iterations=4))
    for image in (labels, np.stack([0 * labels, labels]), np.dstack([labels] * 3)):
        with pytest.warns(fe.RangeWarning, match="a mask or labels"):
            fe.cfed(image.clip(0, 31))


@pytest.mark.parametrize(("dtype", "unit"), [(np.uint8, 1), (np.uint16, 100), (float, -0.15)])
def test_a_loop_is_warned_once(dtype, unit):
    square = np.pad(np.ones((20, 20)), 20)
    with warnings.catch_warnings(record=True, action="default") as caught:
        for level in range(1, 9):
            fe.cfed((square * level * unit).astype(dtype))
    assert len(caught) == 1


def test_a_dark_picture_with_one_bright_thing_is_no_mask():
    image = np.zeros((300, 300), np.uint8)
    image[-5:-2, 2:5] = 32
    assert fe.cfed(image).any()


def test_values_at_the_limits_pass_silently():
    for dtype in (np.float16, np.float32, np.float64):
        assert not fe.cfed(np.array([[-0.1, 1.1]], dtype)).any()
    dark = np.zeros((300, 300), np.uint16)
    dark[-1, -1] = 4096
    assert not fe.cfed(dark).any()


@pytest.mark.parametrize("value_range", [None, "image", "auto", (0, 1)])
def test_nan_and_infinity_are_counted_and_placed(detect, backend, value_range):
    image = np.zeros((2, 300, 300), np.float32)
    image[1, 250, 7], image[1, 299, 0], image[1, 20, 30] = np.nan, -np.inf, np.inf
    with pytest.raises(ValueError, match=r"3 pixels, the first at \(1, 20, 30\)"):
        detect(image, value_range=value_range)


@pytest.mark.parametrize(
    "bad", [(1, 1), (2, 1), (0,), (0, np.nan), (0, np.inf), "dtype", 255, "ab"]
)
def test_bad_value_range(bad):
    with pytest.raises((TypeError, ValueError), match="value_range"):
        fe.cfed(PHOTO, value_range=bad)
