"""What every transform does with dtypes, layouts, colour and stacks."""

from functools import partial

import numpy as np
import pytest
from PIL import Image

from fuzzyedge import RangeWarning
from fuzzyedge import transforms as tr
from tests.transforms.toolbox import IMAGE

TONES = {
    "adjust": partial(tr.adjust, in_range=(0.1, 0.8), gamma=1.5),
    "apply_curve": partial(tr.apply_curve, curve=[0, 0.7, 1]),
    "clahe": partial(tr.clahe, tiles=3),
    "complement": tr.complement,
    "contrast_stretch": tr.contrast_stretch,
    "equalize": tr.equalize,
    "fuzzy_contrast": tr.fuzzy_contrast,
    "intensify": tr.intensify,
    "log": tr.log,
    "match_histogram": partial(tr.match_histogram, target=tr.two_mode_histogram()),
}
ALL = TONES | {
    "rescale": tr.rescale,
    "correlate": partial(tr.correlate, kernel=np.ones((2, 3)) / 6, boundary="symmetric"),
}
MEASURES = {"histogram": tr.histogram, "stretch_limits": tr.stretch_limits}
LARGE = np.tile(IMAGE, (5, 5))  # large enough for a 16-bit table
COLOR = np.dstack([IMAGE, IMAGE[::-1] // 2, 255 - IMAGE])


def each(functions):
    return pytest.mark.parametrize("function", functions.values(), ids=functions)


@each(ALL)
@pytest.mark.parametrize(
    ("dtype", "black", "white"),
    [
        (np.uint16, 0, 65535),
        (np.int16, -32768, 32767),
        (np.int8, -128, 127),
        (np.int64, 0, 255),
        (np.float32, 0, 1),
        (np.float64, 0, 1),
    ],
)
def test_the_same_picture_gives_the_same_result_in_any_dtype(function, dtype, black, white):
    found = function((black + LARGE.astype(float) * (white - black) / 255).astype(dtype))
    assert found.dtype == dtype
    levels = (found.astype(float) - black) * 255 / (white - black)
    assert np.abs(levels - function(LARGE)).max() <= 1


@each(TONES)
def test_value_range_holds_for_the_image_and_the_result(function):
    expected = function(IMAGE / 255)
    found = function(IMAGE.astype(np.int16) * 16 - 1000, value_range=(-1000, 3080))
    np.testing.assert_allclose((found + 1000) / 4080, expected, atol=2 / 255)
    own = function(IMAGE * 1.0, value_range="image")
    np.testing.assert_array_equal(
        own, function(IMAGE * 1.0, value_range=(IMAGE.min(), IMAGE.max()))
    )


@each(ALL | MEASURES)
def test_any_layout_works_and_is_left_alone(function):
    deep = IMAGE.astype(np.uint16) * 257
    unaligned = np.frombuffer(b"\0" + deep.tobytes(), np.uint16, offset=1).reshape(deep.shape)
    for plain, odd in [
        (IMAGE, np.asfortranarray(IMAGE)),
        (IMAGE, IMAGE[::-1, ::-1].copy()[::-1, ::-1]),
        (IMAGE, Image.fromarray(IMAGE)),
        (IMAGE[:1].repeat(9, axis=0), np.broadcast_to(IMAGE[0], (9, 67))),
        (deep, deep.astype(">u2")),
        (deep, unaligned),
        (COLOR, COLOR[..., ::-1].copy()[..., ::-1]),
        (IMAGE / 255, np.asfortranarray(IMAGE / 255).astype(">f8")),
    ]:
        np.testing.assert_allclose(function(odd), function(plain), rtol=1e-12)
        np.testing.assert_array_equal(odd, plain)


@each(ALL)
def test_channels_and_frames_are_independent(function):
    planes = np.stack([function(COLOR[..., channel]) for channel in range(3)])
    np.testing.assert_array_equal(function(COLOR), planes.transpose(1, 2, 0))
    np.testing.assert_array_equal(function(COLOR.transpose(2, 0, 1)), planes)
    np.testing.assert_array_equal(function(COLOR.transpose(2, 0, 1), channel_axis=0), planes)
    np.testing.assert_array_equal(function(np.stack([COLOR // 2, COLOR]))[1], function(COLOR))


@each(MEASURES)
def test_measures_have_a_row_for_each_channel(function):
    np.testing.assert_array_equal(function(COLOR[None])[0, 2], function(COLOR[..., 2]))


@each(TONES)
def test_alpha_is_kept(function):
    found = function(np.dstack([COLOR, IMAGE]))
    np.testing.assert_array_equal(found, np.dstack([function(COLOR), IMAGE]))


@each(ALL | MEASURES)
@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int16, np.float16, np.float32, np.float64])
def test_constant_tiny_and_empty_images_pass_without_nan(function, dtype):
    for shape in [(9, 11), (1, 1), (7,), (0, 5), (5, 0), (0, 6, 6), (2, 2, 3)]:
        for value in (0, 1):
            found = function(np.full(shape, value, dtype))
            assert np.isfinite(found).all()
            assert function in MEASURES.values() or (found.shape, found.dtype) == (shape, dtype)


@each(ALL | MEASURES)
def test_nan_and_masked_values_are_refused(function):
    broken = IMAGE / 255
    broken[3, 5] = broken[9, 9] = np.nan
    with pytest.raises(ValueError, match=r"NaN or infinity in 2 .* \(3, 5\)"):
        function(broken)
    with pytest.raises(ValueError, match="masked values"):
        function(np.ma.masked_invalid(broken))


def test_8_bit_values_cast_to_float_do_not_pass_silently():
    with pytest.raises(ValueError, match="value_range"):
        tr.equalize(IMAGE.astype(float))


@each(ALL | MEASURES)
@pytest.mark.parametrize("tiles", [1, 7], ids=["small", "large"])
def test_long_doubles_count_as_float64_in_any_layout(function, tiles):
    color = np.tile(COLOR, (tiles, tiles, 1)) / 255
    for layout in (
        np.asarray,
        np.asfortranarray,
        lambda a: a[::-1, ::-1, 1],
        lambda a: a[..., ::-1],
    ):
        found, expected = function(layout(color.astype(np.longdouble))), function(layout(color))
        assert found.dtype == (expected.dtype if function in MEASURES.values() else np.longdouble)
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("image", [IMAGE, LARGE, np.dstack([COLOR, IMAGE]), COLOR / 7, LARGE.T])
def test_rescale_gives_long_doubles(image):
    found = tr.rescale(image, dtype=np.longdouble)
    assert found.dtype == np.longdouble
    np.testing.assert_array_equal(found, tr.rescale(image, dtype=np.float64))


@each(TONES | MEASURES | {"levels": partial(tr.equalize, levels=4)})
def test_12_bit_data_gets_one_warning(function):
    deep = COLOR.astype(np.uint16) * 16
    opaque = np.dstack([deep, np.full(IMAGE.shape, 65535, np.uint16)])
    for image in (deep[..., 0], deep.astype(">u2"), opaque, np.stack([deep, deep])):
        with pytest.warns(RangeWarning, match=r"value_range=\(0, 4095\)") as caught:
            function(image)
        assert [warning.filename for warning in caught] == [__file__]
    function(deep, value_range=(0, 4095))
    deep[0, 0, 0] = 4096
    function(deep)


def test_what_needs_no_range_takes_12_bit_data_without_a_warning():
    deep = IMAGE.astype(np.uint16) * 16
    assert tr.rescale(deep).max() == 65535
    assert tr.adjust(deep, in_range=(0, deep.max() / 65535)).max() == 65535
    np.testing.assert_array_equal(tr.correlate(deep, [1]), deep)
