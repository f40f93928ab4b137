"""OpenCV is the oracle, for the results and for what is refused."""

import subprocess
import sys

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fuzzyedge.compat.opencv import Canny
from tests.support import PHOTO, RGB, assert_same, random_image

DX, DY = cv2.spatialGradient(PHOTO)
COLOR_DX, COLOR_DY = (cv2.Sobel(RGB, cv2.CV_16S, *order) for order in ((1, 0), (0, 1)))
THRESHOLD = st.floats(-10, 3000) | st.integers(0, 300)


@pytest.fixture(autouse=True)
def _without_ipp():
    """IPP rounds the L2 norm of wide apertures, and so breaks rare ties in its own way."""
    was_used = cv2.ipp.useIPP()
    cv2.ipp.setUseIPP(False)
    yield
    cv2.ipp.setUseIPP(was_used)


def call(*args, **kwargs):
    return args, kwargs


TAKEN = {
    "plain": call(PHOTO, 50, 150),
    "keywords": call(image=RGB, threshold1=50, threshold2=150, apertureSize=5, L2gradient=True),
    "all by position": call(PHOTO, 5000, 9000, None, 7, 1),
    "the aperture where edges belongs": call(PHOTO, 50, 150, 5),
    "the old flag for L2": call(PHOTO, 50, 150, apertureSize=3 - 2**31),
    "None for a default": call(PHOTO, None, 150, None, None, None),
    "NumPy's numbers": call(PHOTO, np.float32(50.5), np.uint8(150), None, np.int8(3), np.True_),
    "high before low": call(PHOTO, 150, 50),
    "negative": call(PHOTO, -150, -50, L2gradient=True),
    "one channel": call(PHOTO[..., None], 50, 150),
    "alpha": call(np.dstack([RGB, PHOTO[::-1, ::-1]]), 50, 150),
    "reversed channels": call(RGB[..., ::-1], 50, 150),
    "reversed channels, widely": call(RGB[..., ::-1], 500, 1500, None, 5),
    "transposed": call(PHOTO.T, 50, 150),
    "every other column": call(RGB[::-1, ::2], 50, 150),
    "a masked array": call(np.ma.array(PHOTO, mask=PHOTO > 100), 50, 150),
    "edges of another shape": call(PHOTO, 50, 150, np.zeros((3, 3), np.uint8)),
    "edges of another dtype": call(PHOTO, 50, 150, np.zeros(PHOTO.shape)),
    "gradients": call(DX, DY, 50, 150),
    "gradients by keyword": call(dx=DX, dy=DY, threshold1=50, threshold2=150, L2gradient=True),
    "gradients in colour": call(COLOR_DX, COLOR_DY, 50, 150, None, True),
    "transposed gradients": call(DY.T, DX.T, 50, 150),
}
REFUSED = {
    "must have the dtype uint8, not float32": call(np.float32(PHOTO), 50, 150),
    "must have the dtype uint8, not bool": call(PHOTO > 99, 50, 150),
    "must be a NumPy array, not list": call(PHOTO.tolist(), 50, 150),
    "fuzzyedge.canny takes stacks": call(RGB[None], 50, 150),
    "1 to 512 channels": call(np.zeros((4, 4, 513), np.uint8), 50, 150),
    "has no pixels": call(PHOTO[:, :0], 50, 150),
    "threshold1 must be a number, not '5'": call(PHOTO, "5", 150),
    "threshold2 must be a number, not True": call(PHOTO, 50, True),
    "threshold2": call(PHOTO, 50),
    "apertureSize must be 3, 5 or 7, not 4": call(PHOTO, 50, 150, apertureSize=4),
    "apertureSize must be an integer from 3 to 7, not 9": call(PHOTO, 50, 150, apertureSize=9),
    "apertureSize must be an integer from 3 to 7, not 3.0": call(PHOTO, 50, 150, apertureSize=3.0),
    "L2gradient must be True or False": call(PHOTO, 50, 150, L2gradient=1.0),
    "edges must be a NumPy array or None": call(PHOTO, 50, 150, "edges"),
    "edges must be writable": call(PHOTO, 50, 150, np.broadcast_to(PHOTO, PHOTO.shape)),
    "edges must have contiguous rows": call(PHOTO, 50, 150, np.asfortranarray(PHOTO)),
    "dx must have the dtype int16": call(np.float32(DX), DY, 50, 150),
    "must have one shape": call(DX, DY[1:], 50, 150),
    r"dx must be \(H, W\)": call(COLOR_DX[..., :2], COLOR_DY[..., :2], 50, 150),
    "apertureSize": call(DX, DY, 50, 150, apertureSize=3),
}


@pytest.mark.parametrize("name", TAKEN)
def test_what_opencv_takes(backend, name):
    args, kwargs = TAKEN[name]
    expected = cv2.Canny(*args, **kwargs)
    assert expected.any()
    assert_same(Canny(*args, **kwargs), expected)


@pytest.mark.parametrize("message", REFUSED)
def test_what_opencv_refuses(message):
    args, kwargs = REFUSED[message]
    if not cv2.__version__.startswith("4."):  # which takes four axes, or 513 channels
        with pytest.raises(cv2.error):
            cv2.Canny(*args, **kwargs)
    with pytest.raises((TypeError, ValueError), match=message):
        Canny(*args, **kwargs)


def test_a_failed_imread_is_named():
    with pytest.raises(TypeError, match="did reading its file fail"):
        Canny(None, 50, 150)


def test_one_row_or_none():
    assert_same(Canny(PHOTO[9], 5, 15), cv2.Canny(PHOTO[9:10], 5, 15))
    assert Canny(PHOTO[:0], 50, 150).shape == PHOTO[:0].shape


@pytest.mark.parametrize("high", [np.inf, np.nan, 1e10])
def test_nothing_exceeds_a_huge_threshold(high):
    assert not Canny(PHOTO, 50, high).any()


@pytest.mark.parametrize("threads", ["1", "3"])
@pytest.mark.parametrize("aperture", [3, 5])
def test_edges_is_filled_even_if_it_is_the_image(monkeypatch, aperture, threads):
    monkeypatch.setenv("FUZZYEDGE_NUM_THREADS", threads)
    image = np.tile(PHOTO, (1200 // len(PHOTO), 1200 // PHOTO.shape[1]))
    expected = cv2.Canny(image, 100, 300, apertureSize=aperture)
    assert Canny(image, 100, 300, image, aperture) is image
    assert_same(image, expected)


def test_a_mask_of_labels_gets_no_warning():
    labels = np.uint8(PHOTO > 100)
    assert_same(Canny(labels, 1, 2), cv2.Canny(labels, 1, 2))


@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(1, 40), st.integers(1, 140), st.integers(1, 6)),
    thresholds=st.tuples(THRESHOLD, THRESHOLD),
    aperture=st.sampled_from([3, 5, 7]),
    l2=st.booleans(),
)
def test_any_picture_and_options(seed, shape, thresholds, aperture, l2):
    arguments = random_image(np.random.default_rng(seed), shape), *thresholds, None, aperture, l2
    assert_same(Canny(*arguments), cv2.Canny(*arguments))


@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(1, 40), st.integers(1, 140), st.sampled_from([1, 3])),
    most=st.sampled_from([3, 1000, 27000]),
    l2=st.booleans(),
)
def test_any_gradients(seed, shape, most, l2):
    parts = np.random.default_rng(seed).integers(-most, most, (2, *shape), np.int16)
    arguments = *parts, most / 3, most, None, l2
    assert_same(Canny(*arguments), cv2.Canny(*arguments))


def test_real_frames(data_folder):
    paths = sorted((data_folder / "frames").glob("video-*"))
    assert paths
    for number, path in enumerate(paths):
        scale = 12 ** (number % 3)
        image = cv2.imread(str(path), number % 2)
        arguments = image, 50 * scale, 150 * scale, None, 3 + 2 * (number % 3), number > 2
        assert_same(Canny(*arguments), cv2.Canny(*arguments))


def test_the_stand_ins_import_neither_library():
    program = (
        "import sys, numpy, fuzzyedge as fe; image = numpy.eye(9, dtype='u1');"
        "fe.compat.opencv.Canny(image, 1, 2); fe.compat.skimage.canny(image);"
        "print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"cv2", "skimage", "scipy"} & set(modules)
