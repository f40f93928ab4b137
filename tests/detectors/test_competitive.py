import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from PIL import Image, ImageDraw
from scipy import ndimage

import fuzzyedge as fe
from fuzzyedge.detectors import competitive
from tests.support import PHOTO, assert_same, check_case, expected_cases


@pytest.mark.parametrize("case", expected_cases("cfed", "competitive"))
def test_expected(backend, case):
    check_case(case)


def test_black_text_on_white_keeps_its_outline():
    page = Image.new("1", (40, 16), 1)
    ImageDraw.Draw(page).text((4, 2), "EDGE", fill=0)
    white = np.kron(np.array(page), np.ones((6, 6), bool))
    outline = ~white & ndimage.binary_dilation(white)
    assert ndimage.distance_transform_edt(~fe.cfed(white))[outline].max() < 2
    assert fe.cfed(white, w=256).sum() < 0.1 * fe.cfed(white).sum()


@pytest.mark.parametrize(("height", "is_edge"), [(26, False), (27, True)])
def test_a_step_must_exceed_the_mean_of_lo_and_hi(height, is_edge):
    assert fe.cfed([[0, 0, 0, height, height, height]] * 6).any() == is_edge


@pytest.mark.parametrize("options", [{}, {"w": 100, "smooth": True}, {"w": [90, 200] * 3}])
def test_the_stages_make_up_the_detector(options):
    assert_same(
        competitive.despeckle(competitive.compete(PHOTO, **options)), fe.cfed(PHOTO, **options)
    )
    thick = fe.cfed(PHOTO, thin=False, despeckle=False, **options)
    assert_same(competitive.classify(PHOTO, **options) > 0, thick)
    assert_same(competitive.strength(PHOTO, **options) > 0, fe.cfed(PHOTO, **options))
    assert_same(fe.cfed(competitive.smooth(PHOTO)), fe.cfed(PHOTO, smooth=True))


def test_memberships_follow_the_equations():
    features = competitive.features(PHOTO)
    assert_same(competitive.features(PHOTO / 255), features)
    prototypes = np.vstack([[4] * 4, 48 - 44 * np.eye(4), [48] * 4])
    shares = ((features[..., None, :] - prototypes) ** 2).sum(-1) / 256**2
    np.testing.assert_allclose(competitive.memberships(PHOTO), np.maximum(1 - shares, 0), atol=1e-6)
    gaussian = competitive.memberships(PHOTO, kind="gaussian")
    np.testing.assert_allclose(gaussian, np.exp(-shares / 2), atol=1e-6)


@given(arrays(bool, (9, 12)))
def test_despeckling_removes_groups_of_one_or_two(edges):
    labels, _ = ndimage.label(edges, np.ones((3, 3)))
    assert_same(competitive.despeckle(edges), edges & (np.bincount(labels.flat)[labels] > 2))


def test_parameters_of_any_size_and_type():
    assert not fe.cfed(PHOTO, lo=1e30, hi=1e200).any()
    assert_same(fe.cfed(PHOTO, w=1e12), fe.cfed(PHOTO))
    assert_same(fe.cfed(PHOTO, lo=np.uint8(4), hi=np.array(48.03), thin=np.True_), fe.cfed(PHOTO))
    assert_same(fe.cfed(PHOTO, w=np.full(6, 100)), fe.cfed(PHOTO, w=100))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"lo": -1}, ValueError, "lo must be finite and at least 0, not -1"),
        ({"lo": 48}, ValueError, "lo must be below hi"),
        ({"hi": np.nan}, ValueError, "hi must be finite"),
        ({"hi": "48"}, TypeError, "hi must be a number"),
        ({"w": 0}, ValueError, "w must be"),
        ({"w": [1, 2, 3]}, ValueError, "six"),
        ({"w": [1e6, 1, 1, 1, 1, 1]}, ValueError, "at most 65535"),
        ({"smooth": "no"}, TypeError, "smooth must be True or False"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        fe.cfed(PHOTO, **options)
