import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyedge as fe
from fuzzyedge._core.backends import kernel
from fuzzyedge._reference.fine.detect import draw_lines, grade_lines
from fuzzyedge._reference.fine.gradient import SmoothingPass
from fuzzyedge._reference.fine.rules import Lengths
from fuzzyedge._reference.fine.survey import survey_windows
from fuzzyedge.detectors.fine import _stage
from tests.support import PHOTO, RGB, WIDTHS, check_any_kernel, check_kernel, random_image


def shared(sigma=0.7, mask=None, least_contrast=300, threshold=0.5):
    geometry = _stage.geometry_for(sigma, False)
    sensitivity = _stage.sensitivity_for(geometry, least_contrast, threshold)
    return mask, geometry.passes, sensitivity, geometry.lengths


def check_lines(image, sigma=0.7, dtype=bool, *, top=0, rows=None, **settings):
    targets = _stage.bridge_targets(_stage.geometry_for(sigma, False).longest_bridge)
    arguments = *shared(sigma, **settings), targets
    return check_kernel(draw_lines, image, dtype, *arguments, top=top, rows=rows)


def check_grades(image, sigma=0.7, spread=0, *, top=0, rows=None, **settings):
    arguments = *shared(sigma, **settings), _stage.DEGREES, spread
    return check_kernel(grade_lines, image, np.float32, *arguments, top=top, rows=rows)


def test_every_width(rng):
    for width in WIDTHS:
        channels = (3,) * (width % 2)
        dtype = np.uint16 if width % 5 == 0 else np.uint8
        image = random_image(rng, (rng.integers(1, 16), width, *channels), dtype)
        mask = rng.random(image.shape[:2]) > 0.05 if width % 3 == 0 else None
        sigma = rng.choice([0, 0.5, 0.7, 1])
        check_lines(image, sigma, rng.choice([bool, np.uint8]), mask=mask, threshold=0.1)
        check_grades(image, sigma, width % 3, mask=mask)


@pytest.mark.parametrize("sigma", [0, 0.7, 1.4, 3, 16])
def test_a_photograph_in_a_band(sigma):
    tall = np.tile(RGB, (2, 2, 1))
    tall[50:] //= 8
    assert check_lines(tall, sigma, top=9, rows=70, least_contrast=30, threshold=0).any()
    assert check_grades(tall, sigma, 2, top=9, rows=70, least_contrast=20).any()


def test_any_layout_of_colors():
    rgba = np.dstack([RGB, PHOTO])
    planar = np.moveaxis(np.moveaxis(RGB, -1, 0).copy(), 0, -1)
    layouts = rgba[..., :3], rgba[..., 2::-1], RGB[..., ::-1], planar, planar[::-1, ::-2]
    for image in (*layouts, planar.astype(np.uint16) * 257, RGB[..., 1]):
        assert check_lines(image).any()


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.floats(0, 4), st.floats(0, 1), st.integers(1, 70000))
def test_any_setting(seed, sigma, threshold, least_contrast):
    image = random_image(np.random.default_rng(seed), (37, 70, 3))
    check_lines(image, sigma, threshold=threshold, least_contrast=least_contrast)
    check_grades(image, sigma, threshold=threshold, least_contrast=least_contrast)


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (40, 9, 3), (50, 70), (50, 70, 3)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_survey(rng, shape, dtype):
    corners = rng.integers(shape[:2], size=(20, 2))
    for mask in (None, rng.random(shape[:2]) > 0.3):
        image = random_image(rng, shape, dtype)
        check_any_kernel(survey_windows, image, mask, corners, np.zeros((20, 5), np.int32))


@pytest.mark.parametrize("backend", fe.backends()[:-1])
def test_what_would_lead_outside_the_arrays_is_refused(backend):
    out, targets = np.empty(PHOTO.shape, bool), _stage.bridge_targets(3)
    mask, passes, sensitivity, lengths = shared()
    findings = np.empty((1, 5), np.int32)
    with fe.use_backend(backend):
        for arguments, cause in [
            ((np.ones((2, 2), bool), passes, sensitivity, lengths, targets), "mask"),
            ((mask, (SmoothingPass(99, 1),), sensitivity, lengths, targets), "smoothing"),
            ((mask, passes, sensitivity._replace(cell_step=99), lengths, targets), "sensitivity"),
            ((mask, passes, sensitivity, Lengths((1, 1, 1), 1), targets), "lengths"),
            ((mask, passes, sensitivity, lengths, targets[1:]), "targets"),
        ]:
            with pytest.raises(ValueError, match=cause):
                kernel(draw_lines)(PHOTO, out, 0, *arguments)
        with pytest.raises(ValueError, match="outside"):
            kernel(survey_windows)(PHOTO, None, np.array([[0, 9999]], np.int64), findings)
