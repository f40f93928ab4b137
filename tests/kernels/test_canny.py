import numpy as np
import pytest

import fuzzyedge as fe
from fuzzyedge._core.backends import kernel
from fuzzyedge._reference.canny.apertures import mark_aperture
from fuzzyedge._reference.canny.blur import TAPS
from fuzzyedge._reference.canny.gaussian import Axis, gaussian
from fuzzyedge._reference.canny.gradients import mark_gradients
from fuzzyedge._reference.canny.interpolate import magnitudes, mark_interpolated
from fuzzyedge._reference.canny.suppress import mark
from fuzzyedge._reference.lines.bits import words_for
from tests.support import WIDTHS, assert_same, check_kernel, guarded, random_image


def check(image, low, high, blur, l2, top=0):
    check_marks(mark, [image], low, high, TAPS[blur], l2, top=top)


def check_marks(twin, images, *arguments, top=0):
    image = images[0]
    results = []
    for backend in fe.backends():
        marks, intact = guarded((len(image) - top, 2 * words_for(image.shape[1])), np.uint64)
        with fe.use_backend(backend):
            kernel(twin)(*images, marks, top, *arguments)
        assert intact()
        results.append(marks)
    for marks in results[:-1]:
        assert_same(marks, results[-1])


@pytest.mark.parametrize("l2", [False, True])
@pytest.mark.parametrize("blur", [0, 3, 5])
@pytest.mark.parametrize("channels", [(), (3,)], ids=["gray", "color"])
def test_every_width(rng, channels, blur, l2):
    for width in WIDTHS:
        image = random_image(rng, (1 + width % 11, width, *channels))
        low, high = np.sort(rng.integers(0, 300, 2)).tolist()
        check(image, low ** (1 + l2), high ** (1 + l2), blur, l2, top=width % len(image))


@pytest.mark.parametrize("blur", [0, 5, 11])
def test_any_layout_of_colors(rng, blur):
    for width in (1, 31, 70):
        rgba = random_image(rng, (9, width, 4), kind="patches")
        planar = np.moveaxis(np.moveaxis(rgba[..., :3], -1, 0).copy(), 0, -1)
        for image in (rgba[..., :3], rgba[..., 2::-1], rgba[..., :3].copy()[..., ::-1], planar):
            check(image, 50, 150, blur, False)
            check(image[::-1, ::-2], 50, 150, blur, False)


@pytest.mark.parametrize("l2", [False, True])
def test_the_extremes_overflow_nothing(rng, l2):
    image = rng.integers(0, 2, (30, 70, 3), np.uint8) * 255
    for low, high in ((0, 0), (1000, 1529), (0, 32767**2)):
        check(image, low, high, 0, l2)


@pytest.mark.parametrize("channels", [(), (3,)], ids=["gray", "color"])
def test_wide_blurs(rng, channels):
    for width in WIDTHS[::2]:
        image = random_image(rng, (1 + width % 23, width, *channels))
        check(image, 2, 20, 7 + 2 * (width % 5), width % 3 == 0, top=width % 7 % len(image))


@pytest.mark.parametrize("l2", [False, True])
@pytest.mark.parametrize("aperture", [3, 5, 7])
def test_every_aperture_and_count_of_channels(rng, aperture, l2):
    for width in WIDTHS[l2::2]:
        image = random_image(rng, (1 + width % 13, width, 1 + width % 5))
        low, high = (np.sort(rng.integers(0, 1000, 2)) ** (1 + l2)).tolist()
        check_marks(mark_aperture, [image], low, high, aperture, l2, top=width % len(image))


@pytest.mark.parametrize("l2", [False, True])
def test_given_gradients_of_any_size(rng, l2):
    for width in WIDTHS:
        shape = (1 + width % 7, width, *[(), (3,)][width % 2])
        parts = [(random_image(rng, shape, np.uint16) ^ 0x8000).view(np.int16) for _ in "xy"]
        low, high = (np.sort(rng.integers(0, 32768, 2)) ** (1 + l2)).tolist()
        check_marks(mark_gradients, parts, low, high, l2, top=width % shape[0])


def random_axis(rng, length, dtype):
    radius = rng.integers(0, 12)
    sources = rng.integers(-1, length, length + 2 * radius)
    sources[radius : radius + length] = np.arange(length)
    gains = rng.random(length).astype(dtype)
    gains[radius : max(length - radius, 0)] = 1
    return Axis(rng.random(radius + 1).astype(dtype), sources, gains)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_gaussian(rng, dtype):
    for width in WIDTHS:
        image = random_image(rng, (1 + width % 41, width)).astype("BHfd"[width % 4])
        axes = [random_axis(rng, length, dtype) for length in image.shape]
        check_kernel(gaussian, image, dtype, *axes, 0.3, top=width % 5 % len(image))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_interpolated_peaks(rng, dtype):
    for width in WIDTHS:
        image = random_image(rng, (1 + width % 11, width)).astype(dtype) / 255
        top = width % 3 % len(image)
        check_kernel(magnitudes, image, dtype, top=top)
        image.flat[rng.integers(image.size)] = (np.nan, np.inf, 0)[width % 3]
        check_marks(mark_interpolated, [image], *np.sort(rng.random(2)), top=top)
