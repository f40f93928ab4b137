import dask.array as da
import numpy as np
import pytest

from fuzzyedge import fuzzy
from fuzzyedge.measure import caliper
from tests.measure.scenes import box, photograph

BARS = np.full((30, 100), 50, np.uint8)
BARS[:, 20:26] = BARS[:, 50:70] = 200
ACROSS = (5, 15), (95, 15)


@pytest.mark.parametrize("angle", [0, 0.1, 0.8, 2, -2.5])
def test_a_bar_is_measured_at_any_angle(angle):
    image = photograph(box(80, 80, 20.5, 300, angle), ground=50)
    way = 30 * np.array([np.cos(angle), np.sin(angle)])
    (bar,) = caliper(image, 80 - way, 80 + way, width=21, pairs=True)
    assert (bar["x"], bar["y"], bar["distance"], bar["width"]) == pytest.approx(
        (80, 80, 30, 20.5), abs=0.03
    )
    assert bar["contrast"] == pytest.approx(150, abs=3)


@pytest.mark.parametrize("width", [1, 2, 5, 200])
def test_steps_come_in_order_with_their_signs(backend, width):
    steps = caliper(BARS, *ACROSS[::-1], width=width)
    assert steps.dtype.names == ("x", "y", "distance", "contrast", "score")
    np.testing.assert_allclose(steps["x"], [69.5, 49.5, 25.5, 19.5], atol=1e-3)
    np.testing.assert_allclose(steps["contrast"], [150, -150, 150, -150], atol=0.5)
    assert (steps["score"] == 1).all()


def test_pairs_are_the_bars_and_the_gaps():
    pairs = caliper(BARS, *ACROSS, pairs=True)
    np.testing.assert_allclose(pairs["width"], [6, 24, 20], atol=1e-3)
    assert np.sign(pairs["contrast"]).tolist() == [1, -1, 1]


def test_two_steps_of_one_sign_stay_apart():
    stairs = np.repeat(np.uint8([[20] * 20 + [100] * 5 + [220] * 20]), 9, axis=0)
    steps = caliper(stairs, (0, 4), (44, 4))
    np.testing.assert_allclose(steps["x"], [19.5, 24.5], atol=0.03)


def test_the_score_is_the_geometric_mean_of_the_memberships():
    prefer = {"distance": fuzzy.sigma(0, 100), "contrast": fuzzy.sigma(0, 300)}
    steps = caliper(BARS, *ACROSS, prefer=prefer)
    np.testing.assert_allclose(steps["score"], np.sqrt([0.145 * 0.5, 0.445 * 0.5]), atol=1e-3)


def test_a_preferred_width_is_found_across_a_scratch():
    scratched = BARS.copy()
    scratched[:, 58:61] = 120
    (bar,) = caliper(scratched, *ACROSS, pairs=True, prefer={"width": fuzzy.triangular(18, 20, 22)})
    assert (bar["x"], bar["width"], bar["score"]) == pytest.approx((59.5, 20, 1), abs=1e-3)


@pytest.mark.parametrize(
    "image",
    [
        BARS.astype(np.uint16) * 257,
        BARS / 255,
        (BARS / 255).astype(np.float16),
        BARS.astype(np.int64),
        (BARS.astype(np.uint16) * 257).astype(">u2"),
        np.dstack([BARS] * 4),
        np.asfortranarray(BARS),
        da.from_array(BARS, 20),
        np.ma.masked_where(np.indices(BARS.shape)[0] == 0, BARS),
    ],
)
def test_every_kind_of_array_gives_the_same(image):
    found, expected = (caliper(each, (40, 15), (95, 16)).tolist() for each in (image, BARS))
    np.testing.assert_allclose(found, expected, atol=0.1)


def test_the_range_and_the_least_contrast_are_in_levels():
    assert caliper(BARS, *ACROSS, value_range=(0, 510))["contrast"][0] == pytest.approx(75, abs=1)
    assert [len(caliper(BARS, *ACROSS, min_contrast=least)) for least in (140, 160)] == [4, 0]


@pytest.mark.parametrize("width", [1, 5, 21])
def test_noise_and_flat_pictures_have_no_steps(rng, width):
    noise = rng.normal(100, 10, (200, 200)).astype(np.uint8)
    for image in (noise, noise * 0):
        for y in range(20, 180, 8):
            found = caliper(image, (3, y), (190, y + 7), width=width, pairs=True)
            assert not len(found)
    assert found.dtype.names[-1] == "width"


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ((BARS, (5, 5), (5, 5)), {}, ValueError, "no length"),
        ((BARS, (5, 5), (15, 95)), {}, ValueError, r"end \(15, 95\) lies outside"),
        ((BARS, (5, np.nan), (9, 9)), {}, ValueError, "start must be finite"),
        ((BARS, 5, (9, 9)), {}, TypeError, "start must be a point"),
        ((np.stack([BARS] * 5), *ACROSS), {}, ValueError, "stack"),
        ((BARS * np.nan, *ACROSS), {}, ValueError, "NaN"),
        ((np.ma.masked_equal(BARS, 200), *ACROSS), {}, ValueError, "masked"),
        ((BARS, *ACROSS), {"width": 0}, ValueError, "width must"),
        ((BARS, *ACROSS), {"prefer": {"size": fuzzy.sigma(0, 1)}}, ValueError, "'contrast'.*size"),
        ((BARS, *ACROSS), {"prefer": {"width": fuzzy.sigma(0, 1)}}, ValueError, "pairs=True"),
        ((BARS, *ACROSS), {"prefer": {"x": 20}}, TypeError, "fuzzy set"),
    ],
)
def test_bad_input_is_named(arguments, options, error, message):
    with pytest.raises(error, match=message):
        caliper(*arguments, **options)
