import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage, signal

from fuzzyedge import transforms as tr
from tests.transforms.toolbox import EXPECTED, IMAGE, check_levels

MASK = EXPECTED["mask"]
MODES = {0.25: "constant", "replicate": "nearest", "symmetric": "reflect", "circular": "wrap"}
small = arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=6), elements=st.floats(-9, 9))


@pytest.mark.usefixtures("backend")
def test_results_are_those_of_the_books_toolbox():
    for boundary in (0, "replicate", "symmetric", "circular"):
        found = tr.correlate(IMAGE / 255, MASK, boundary=boundary)
        np.testing.assert_allclose(found, EXPECTED[f"corr_same_{boundary or 'zero'}"], atol=1e-5)
    found = tr.convolve(IMAGE / 255, MASK, size="full")
    np.testing.assert_allclose(found, EXPECTED["conv_full_zero"], atol=1e-5)
    check_levels(
        tr.correlate(IMAGE, MASK, boundary="replicate"), EXPECTED["corr_same_replicate_u8"]
    )


@given(small, small, st.sampled_from(list(MODES)))
def test_any_shapes_agree_with_scipy(image, kernel, boundary):
    origin = [length % 2 - 1 for length in kernel.shape]
    expected = ndimage.correlate(image, kernel, mode=MODES[boundary], cval=0.25, origin=origin)
    np.testing.assert_allclose(tr.correlate(image, kernel, boundary=boundary), expected, atol=1e-9)
    full = tr.convolve(image, kernel, size="full")
    np.testing.assert_allclose(full, signal.convolve2d(image, kernel), atol=1e-9)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int8, np.int16, np.int32])
def test_integers_round_half_up_and_saturate(dtype):
    limits = np.iinfo(dtype)
    row = np.array([1, 3, limits.min, limits.max], dtype)
    assert tr.correlate(row, [0.5])[:2].tolist() == [1, 2]
    assert tr.correlate(row, [1000])[2:].tolist() == [limits.min, limits.max]


def test_a_constant_boundary_is_a_share_of_white():
    assert tr.correlate(np.zeros(2, np.uint8), [1, 0, 0], boundary=1).tolist() == [255, 0]
    assert tr.correlate(np.full(2, -7, np.int16), [1, 0, 0]).tolist() == [0, -7]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": [[1, np.nan]]}, "kernel must be finite, but it holds NaN"),
        ({"kernel": []}, "not be empty"),
        ({"kernel": np.ones((3, 3, 3))}, "one or two axes"),
        ({"kernel": [[1, 2], [3]]}, "kernel must be rectangular"),
        ({"boundary": "reflect"}, "'replicate', 'symmetric', 'circular'"),
        ({"boundary": 255}, "a share of white, must be from 0 to 1"),
        ({"size": "valid"}, "'same', 'full'"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        tr.correlate(IMAGE, **{"kernel": MASK} | options)
