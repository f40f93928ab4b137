import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage

import fuzzyedge as fe
from fuzzyedge._core import tones
from fuzzyedge.detectors import regions
from tests.support import ARRAYS, PHOTO, assert_same, check_case, expected_cases


@pytest.mark.parametrize("case", expected_cases("region"))
def test_expected(backend, case):
    check_case(case)


@pytest.mark.parametrize(
    ("crossover", "fd", "alpha"),
    [(83.5, 414, 0.38296), (166.5, 213.6, 0.2078), (162.5, 223.3, 0.21796)],
)
def test_the_papers_s_planes(crossover, fd, alpha):
    assert tones.denominator(255 - crossover, 2) == pytest.approx(fd, abs=0.1)
    assert tones.property_plane(0, 255, 255 - crossover, 2) == pytest.approx(alpha, abs=5e-5)


@pytest.mark.parametrize(
    ("low", "high", "fd"),
    [(55.5, 103.5, 58), (103.5, 138.5, 42.25), (138.5, 163.5, 30), (138.5, 159.5, 25.35)],
)
def test_the_papers_pi_planes(low, high, fd):
    assert tones.denominator((high - low) / 2, 2) == pytest.approx(fd, rel=0.007)


def test_the_final_inverse_which_the_paper_rounds():
    assert tones.denominator(127.5, 2) == pytest.approx(307.81, abs=0.005)
    assert tones.property_plane(0, 255, 127.5, 2) == pytest.approx(0.2991, abs=5e-5)
    rounded = 300 * (np.sqrt(2) - 1)
    assert tones.property_plane(0, 255, rounded, 2) == pytest.approx(0.2922, abs=5e-5)


@pytest.mark.parametrize("stretch", ["auto", "equalize", None, (80, 170)])
def test_the_stages_make_up_the_detector(stretch):
    crossovers = regions.find_crossovers(PHOTO, regions=4, stretch=stretch)
    smoothed = regions.smooth(regions.stretch(PHOTO, regions=4, stretch=stretch))
    expected = regions.minmax(regions.isolate(smoothed, crossovers=crossovers), radius=2)
    assert_same(regions.contours(PHOTO, regions=4, stretch=stretch, radius=2), expected)
    assert_same(regions.contours(PHOTO, crossovers=crossovers, stretch=stretch, radius=2), expected)


def test_equalized_crossovers_are_those_of_the_equalized_image():
    equalized = regions.stretch(PHOTO, stretch="equalize")
    assert_same(equalized, fe.transforms.equalize(PHOTO))
    assert_same(
        regions.find_crossovers(PHOTO, stretch="equalize"), regions.find_crossovers(equalized)
    )


@pytest.mark.parametrize("threshold", [0, 0.2, 0.25, 100 / 255, 1])
def test_an_edge_is_strength_above_the_threshold(threshold):
    graded = regions.strength(PHOTO, r=1)
    assert_same(fe.region_edges(PHOTO, r=1, threshold=threshold), graded > threshold)


def test_minmax_keeps_16_bits_and_agrees_with_scipy():
    image, disc = ARRAYS["deep"], np.hypot(*np.ogrid[-3:4, -3:4]) <= 3
    expected = ndimage.morphological_gradient(image, footprint=disc, mode="nearest")
    assert_same(regions.minmax(image, operator="range", radius=3, center=True), expected)


@given(
    image=arrays(np.uint8, st.tuples(st.integers(0, 5), st.integers(0, 5))),
    mask=st.booleans(),
    count=st.integers(2, 64),
    stretch=st.sampled_from(["auto", "equalize", None]),
    r=st.integers(0, 64),
    exponent=st.floats(0.05, 100),
)
def test_degenerate_images(image, mask, count, stretch, r, exponent):
    levels = len(np.unique(image)) * mask
    found = regions.find_crossovers(image, regions=count, mask=mask)
    assert len(found) == max(min(count, levels) - 1, 0)
    options = {"regions": count, "stretch": stretch, "r": r, "exponent": exponent}
    assert levels > 1 or not regions.strength(image, mask=mask, **options).any()
    assert np.isfinite(regions.strength(image, **options)).all()


@pytest.mark.parametrize(("dark", "light"), [(0, 255), (0, 1), (100, 110), (254, 255)])
def test_a_two_level_image_has_its_outline(dark, light):
    image = np.pad(np.full((6, 6), light, np.uint8), 4, constant_values=dark)
    edges = fe.region_edges(image, r=16)
    assert edges[3:6, 5:9].any(axis=0).all()
    assert not edges[:3].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crossovers": [100, 50]}, "rising levels above 0 and below 255"),
        ({"crossovers": [0, 50]}, "above 0"),
        ({"crossovers": [50, 255]}, "below 255"),
        ({"crossovers": []}, "1 to 63"),
        ({"regions": 65}, "from 2 to 64"),
        ({"stretch": (200, 100)}, "dark <= bright"),
        ({"stretch": "both"}, "'equalize'"),
        ({"r": 65}, "from 0 to 64"),
        ({"radius": 65}, "from 1 to 64"),
        ({"operator": "mean"}, "'min', 'max', 'range'"),
        ({"threshold": -0.1}, "from 0 to 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fe.region_edges(PHOTO, **options)
