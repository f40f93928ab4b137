"""Odd but whole JPEG files are read and broken ones refused, whichever library decodes them."""

import io

import numpy as np
import pytest
from PIL import Image
from skimage import data

from fuzzyedge.io import read

Image.fromarray(data.astronaut()).save(_file := io.BytesIO(), "JPEG")
WHOLE = _file.getvalue()
BODY, END, MIDDLE = WHOLE[:-2], WHOLE[-2:], len(WHOLE) // 2
ODD = {
    "plain": WHOLE,
    "no end marker": BODY,
    "zeros for an end marker": BODY + bytes(500),
    "padding before the end": BODY + bytes(200) + END,
    "stray bytes before the end": BODY + b"abc" + END,
    "stray bytes in the header": WHOLE[:20] + bytes(3) + WHOLE[20:],
    "a later version of JFIF": WHOLE[:11] + b"\2" + WHOLE[12:],
    "a trailer": WHOLE + b"anything",
}
BROKEN = {
    "cut": WHOLE[:MIDDLE],
    "cut and ended": WHOLE[:MIDDLE] + END,
    "a short hole": WHOLE[:MIDDLE] + bytes(64) + WHOLE[MIDDLE + 64 :],
}


@pytest.fixture(autouse=True, params=["imagecodecs", "Pillow"])
def _decoder(request, hide_extra):
    with hide_extra(request.param == "Pillow"):
        yield


@pytest.mark.parametrize("name", ODD)
def test_a_whole_picture_is_read(name):
    expected = np.asarray(Image.open(io.BytesIO(WHOLE)))
    np.testing.assert_array_equal(read(io.BytesIO(ODD[name])), expected, strict=True)


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_picture_is_refused(name):
    with pytest.raises(ValueError, match="damaged or truncated JPEG"):
        read(io.BytesIO(BROKEN[name]))
