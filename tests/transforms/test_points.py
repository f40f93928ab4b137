import numpy as np
import pytest
from skimage import exposure

from fuzzyedge import transforms as tr
from fuzzyedge.fuzzy import System, Variable, bell, sigma, triangular
from tests.transforms.toolbox import EXPECTED, IMAGE, check_levels

BOOK = {
    "band": lambda image: tr.adjust(image, in_range=(0.5, 0.75)),
    "gamma": lambda image: tr.adjust(image, gamma=2),
    "all": lambda image: tr.adjust(image, in_range=(0.1, 0.8), out_range=(0.9, 0.2), gamma=0.6),
    "negative": tr.complement,
    "log": lambda image: tr.log(image, c=1.2),
    "stretch": tr.contrast_stretch,
    "curve": lambda image: tr.apply_curve(image, [0, 0.6, 0.7, 1]),
    "rescale": tr.rescale,
}


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("key", BOOK)
def test_results_are_those_of_the_books_toolbox(key):
    check_levels(BOOK[key](IMAGE), EXPECTED[key])


def test_floats_agree_with_scikit_image(rng):
    image = rng.random((300, 200))
    np.testing.assert_allclose(tr.adjust(image, gamma=0.4), exposure.adjust_gamma(image, 0.4))
    np.testing.assert_allclose(tr.log(image, c=1 / np.log(2)), exposure.adjust_log(image))
    np.testing.assert_allclose(tr.rescale(image * 1e6), exposure.rescale_intensity(image))


def test_integers_round_half_up_and_saturate():
    assert tr.adjust(np.array([255], np.uint8), out_range=(0, 0.5)).tolist() == [128]
    assert tr.log(np.array([255], np.uint8), c=5).tolist() == [255]
    assert tr.complement(np.array([-32768, 0], np.int16)).tolist() == [32767, -1]


def test_adjust_takes_the_limits_of_each_channel():
    color = np.dstack([IMAGE, IMAGE // 2, IMAGE // 3 + 100])
    stretched = tr.adjust(color, in_range=tr.stretch_limits(color, tol=0))
    check_levels(stretched, tr.rescale(color))
    assert stretched.max(axis=(0, 1)).tolist() == [255] * 3


def test_rescale_changes_the_dtype_and_keeps_opacity():
    rgba = np.array([[[-5, 0, 0, 1], [9, 2, 0, 0.2]]])
    assert tr.rescale(rgba, dtype="uint8").tolist() == [[[0, 0, 0, 255], [255, 255, 0, 51]]]
    assert tr.rescale([-1000, 3000], dtype=np.int16).tolist() == [-32768, 32767]


def test_fuzzy_contrast_is_the_centroid_of_three_rules():
    z, v = np.linspace(0, 1, 256)[:, None], np.linspace(0, 1, 101)
    grades = np.max(
        [
            np.minimum(1 - sigma(0.35, 0.5)(z), bell(0, 0.1)(v)),
            np.minimum(triangular(0.35, 0.5, 0.65)(z), bell(0.4, 0.5)(v)),
            np.minimum(sigma(0.5, 0.65)(z), bell(0.8, 0.9)(v)),
        ],
        axis=0,
    )
    curve = grades @ v / grades.sum(axis=1)
    np.testing.assert_allclose(tr.fuzzy_contrast(z[:, 0]), curve)
    check_levels(tr.fuzzy_contrast(IMAGE), np.floor(255 * curve + 0.5).astype(np.uint8)[IMAGE])


def test_fuzzy_contrast_scales_a_users_system():
    level = Variable("level", (0, 255), high=sigma(0, 255))
    percent = Variable("percent", (0, 100), low=0, high=100)
    system = System(level, percent, "IF level IS high THEN percent IS low ELSE percent IS high")
    np.testing.assert_array_equal(tr.fuzzy_contrast(IMAGE, system=system), 255 - IMAGE)


def test_intensify_follows_the_papers_equations():
    levels, fd = np.arange(256), 414.04
    grade = (1 + (255 - levels) / fd) ** -2
    grade = np.where(grade <= 0.5, 2 * grade**2, 1 - 2 * (1 - grade) ** 2)
    expected = 255 - fd * (np.maximum(grade, 0.38296) ** -0.5 - 1)
    found = tr.intensify(levels / 255, crossover=83.5 / 255)
    np.testing.assert_allclose(255 * found, expected, atol=0.03)  # the paper rounds α
    np.testing.assert_array_equal(tr.intensify(IMAGE, r=0), IMAGE)


@pytest.mark.parametrize(
    ("function", "options", "error", "message"),
    [
        (tr.adjust, {"in_range": (0.8, 0.2)}, ValueError, "in_range must have low below high"),
        (tr.adjust, {"in_range": (50, 200)}, ValueError, "in_range must lie on 0..1"),
        (tr.adjust, {"in_range": [(0, 1)] * 3}, ValueError, "in_range must have the shape"),
        (tr.adjust, {"out_range": 1}, ValueError, "out_range must be two numbers"),
        (tr.adjust, {"gamma": 0}, ValueError, "gamma must be finite and above 0"),
        (tr.apply_curve, {"curve": [0.5]}, ValueError, "two or more"),
        (tr.apply_curve, {"curve": "steep"}, TypeError, "curve must hold numbers"),
        (tr.contrast_stretch, {"m": 128}, ValueError, "m must be from 0 to 1"),
        (tr.rescale, {"dtype": complex}, TypeError, "dtype must be"),
        (tr.intensify, {"crossover": 1}, ValueError, "crossover must be above 0 and below 1"),
        (tr.fuzzy_contrast, {"system": "dark"}, TypeError, "system must be"),
    ],
)
def test_mistakes_are_named(function, options, error, message):
    with pytest.raises(error, match=message):
        function(IMAGE, **options)


def test_log_refuses_what_has_no_logarithm():
    with pytest.raises(ValueError, match="above -1"):
        tr.log([0.5, -3])
