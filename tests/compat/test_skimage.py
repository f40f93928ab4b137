"""scikit-image is the oracle, for the results and for what is refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import color, data, feature

from fuzzyedge.compat.skimage import canny
from tests.support import assert_same

CAMERA = data.camera()
CROP = CAMERA[100:260, 180:370]
FLOATS = CROP / 255
BRIGHT = CROP > 30
MODES = ["constant", "reflect", "nearest", "mirror", "wrap"]


def assert_agrees(*args, **kwargs):
    """At least 99.9% of the pixels that are edges in either are edges in both."""
    found, expected = canny(*args, **kwargs), feature.canny(*args, **kwargs)
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    assert (found & expected).sum() >= 0.999 * (found | expected).sum() > 0


def call(*args, **kwargs):
    return args, kwargs


TAKEN = {
    "plain": call(CROP),
    "all by position": call(CROP, 2, 10, 30, BRIGHT, False),
    "keywords": call(image=FLOATS, sigma=1.5, low_threshold=0.05, high_threshold=0.3),
    "no smoothing": call(FLOATS + np.random.default_rng(0).random(CROP.shape) / 99, 0),
    "a sigma for each axis": call(CROP, (1, 3)),
    "a mode for each axis": call(CROP, 2, mode=("wrap", "nearest")),
    "a sigma in an array": call(CROP, np.array(2.0)),
    "cval": call(CROP, 2, cval=0.5),
    "cval without the division": call(CROP, 2, mode="grid-constant", cval=0.5),
    "a mask of numbers": call(CROP, mask=BRIGHT * 3.0, mode="reflect"),
    "a mask and cval": call(FLOATS, 2, mask=BRIGHT, cval=0.2),
    "NaN under the mask": call(np.where(BRIGHT, FLOATS, np.nan), mask=BRIGHT),
    "NaN": call(np.where(BRIGHT, FLOATS, np.nan)),
    "quantiles": call(CROP, 2, 0.6, 0.9, use_quantiles=True),
    "the default quantiles": call(FLOATS, use_quantiles=True),
    "quantiles and a mask": call(np.float32(FLOATS), 1, 0.7, 0.8, BRIGHT, True),
    "a low threshold of 0": call(CROP, 2, 0, 20),
    "a negative threshold": call(CROP, 2, -5, 20),
    "uint16": call(CROP.astype(np.uint16) * 257, 2, 2000, 9000),
    "uint32": call(CROP.astype(np.uint32) << 24),
    "int8": call((CROP ^ 128).view(np.int8), mask=BRIGHT),
    "int16": call(CROP.astype(np.int16) * 8 - 1000, 2, 100, 300, cval=0.01),
    "int32": call(CROP.astype(np.int32) << 23),
    "float16": call(np.float16(FLOATS)),
    "big-endian": call(FLOATS.astype(">f8")),
    "transposed": call(CROP.T),
    "faint relief on a great height": call(FLOATS + 1e6),
    "huge values": call(FLOATS * 1e30, 1, 1e29, 2e29),
    "tiny values": call(FLOATS * 1e-30, 1, 1e-31, 2e-31),
}
REFUSED = {
    "64-bit integers": call(CROP.astype(np.int64)),
    "must hold bools, integers or floats": call(CROP.astype(complex)),
    "must be grey": call(np.dstack([CROP] * 3)),
    "have pixels": call(CROP[:0]),
    "sigma must be from 0": call(CROP, -1),
    "sigma must be a number": call(CROP, None),
    "one for each of two axes": call(CROP, (1, 2, 3)),
    "they are 60 and 51": call(CROP, 1, 60),
    "low_threshold must be a number": call(CROP, 1, "5"),
    "high_threshold, as a quantile, must be from 0 to 1": call(CROP, 1, 0.5, 50, None, True),
    "mask must have the image's shape": call(CROP, mask=BRIGHT[1:]),
    "mode must be one of": call(CROP, mode="edge"),
    "cval must be a number": call(CROP, cval=None),
}


@pytest.mark.parametrize("name", TAKEN)
def test_what_scikit_image_takes(name):
    args, kwargs = TAKEN[name]
    assert_agrees(*args, **kwargs)


@pytest.mark.parametrize("message", REFUSED)
def test_what_scikit_image_refuses(message):
    args, kwargs = REFUSED[message]
    with pytest.raises((TypeError, ValueError, LookupError, RuntimeError)):
        feature.canny(*args, **kwargs)
    with pytest.raises((TypeError, ValueError), match=message):
        canny(*args, **kwargs)


@pytest.mark.parametrize("sigma", [1, 2, 3, 4, 5])
def test_photographs(sigma):
    assert_agrees(CAMERA if sigma % 2 else color.rgb2gray(data.astronaut()), sigma)


@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(1, 30), st.integers(1, 110)),
    sigma=st.floats(0, 4),
    mode=st.sampled_from(MODES),
    is_masked=st.booleans(),
)
def test_any_noise_and_border(seed, shape, sigma, mode, is_masked):
    """In double precision nothing differs, even where the Gaussian is wider than the picture."""
    rng = np.random.default_rng(seed)
    image, mask = rng.random(shape), rng.random(shape) < 0.97 if is_masked else None
    arguments = image, sigma, 1e-4, 0.02, mask
    assert_same(canny(*arguments, mode=mode), feature.canny(*arguments, mode=mode))


@pytest.mark.parametrize("sigma", [1, 3])
def test_ties_leave_no_gap_and_stay_beside_the_step(sigma):
    square = np.zeros((80, 90), bool)
    square[20:60, 20:70] = True
    edges = canny(square, sigma)
    assert edges[19:21, 30:60].any(axis=0).all()
    assert edges[30:50, 69:71].any(axis=1).all()
    assert not edges[23:57, 23:67].any()
    assert not canny(np.full((40, 50), 0.7), sigma).any()


@pytest.mark.parametrize("options", [{}, {"use_quantiles": True}, {"mode": "wrap"}])
def test_threads_change_nothing(monkeypatch, options):
    results = []
    for threads in "13":
        monkeypatch.setenv("FUZZYEDGE_NUM_THREADS", threads)
        results.append(canny(CAMERA, 2, mask=CAMERA > 20, **options))
    assert_same(*results)


def test_every_backend_agrees(backend):
    assert_agrees(CROP, 2, 0.6, 0.9, BRIGHT, True)
