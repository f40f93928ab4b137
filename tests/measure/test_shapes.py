import numpy as np
import pytest
from skimage import data

import fuzzyedge as fe
from fuzzyedge.measure import ellipses, segments
from tests.measure.scenes import X, Y, box, disc, ellipse, photograph


def columns(table, names):
    return np.column_stack([table[name] for name in names.split()])


@pytest.mark.parametrize("angle", [0.3, 0.8, -1.2])
def test_a_box_has_four_sides_with_the_brighter_side_on_the_right(angle):
    found = segments(photograph(box(80, 80, 100, 50, angle)))
    np.testing.assert_allclose(found["length"], [100, 100, 50, 50], atol=3)
    np.testing.assert_allclose(np.sin(2 * (found["angle"] - angle)), 0, atol=0.004)
    starts, ends = found["x1"] + 1j * found["y1"], found["x2"] + 1j * found["y2"]
    np.testing.assert_allclose(ends - starts, found["length"] * np.exp(1j * found["angle"]))
    to_the_right = ((80 + 80j - (starts + ends) / 2) / np.exp(1j * found["angle"])).imag
    np.testing.assert_allclose(to_the_right, [25, 25, 50, 50], atol=0.03)
    np.testing.assert_allclose(found["contrast"], 160, rtol=0.05)
    assert (found["error"] < 0.15).all()


def test_a_line_is_joined_across_junctions_and_small_gaps():
    image = photograph((Y > 80 + X / 10) * np.where(X < 60, 1, 0.6))
    edges = fe.fine_edges(image)
    edges[:, 110:115] = False
    assert segments(image, edges=edges)["length"][0] > 155
    assert segments(image, edges=edges, gap=3)["length"][0] < 115


def test_a_wide_arc_gives_no_chords():
    assert not len(segments(photograph(disc(80, 200, 150))))


def test_a_soft_edge_stays_in_one_piece():
    assert segments(photograph(Y > 70 + X / 7, blur=3, noise=4))["length"][0] > 150


def test_arcs_and_short_pieces_are_no_segments():
    image = photograph(disc(50, 50, 35) | box(110, 130, 60, 20))
    assert [len(segments(image, min_length=least)) for least in (15, 30)] == [4, 2]


@pytest.mark.parametrize(
    "truth", [(80.3, 75.6, 60, 35, 0.4), (70, 80, 70, 12, -1.2), (50.2, 50, 7, 4.5, 1.4)]
)
@pytest.mark.parametrize("ink", [0, 200])
def test_an_ellipse_is_measured(truth, ink):
    found = ellipses(photograph(ellipse(*truth), ground=100, ink=ink))
    np.testing.assert_allclose(columns(found, "x y a b angle"), [truth], atol=0.06)
    assert found["coverage"][0] > 0.95


def test_a_hidden_ellipse_comes_once():
    bars = box(80, 80, 300, 22, 1.2) | box(80, 80, 300, 16, 2.6)
    found = ellipses(photograph(ellipse(80, 80, 70, 40, 0.4) & ~bars))
    np.testing.assert_allclose(columns(found, "x y a b angle"), [(80, 80, 70, 40, 0.4)], atol=0.06)
    assert 0.6 < found["coverage"][0] < 0.8


def test_dust_does_not_move_a_circle():
    specks = disc(120, 80, 3) | disc(80, 41, 2.5) | box(40, 80, 30, 2)
    found = ellipses(photograph(disc(80, 80, 40) | specks), circles=True, radius=(10, np.inf))
    np.testing.assert_allclose(columns(found, "x y a b angle"), [(80, 80, 40, 40, 0)], atol=0.03)


def test_concentric_circles_stay_apart_and_can_be_selected():
    image = photograph(disc(80, 80, 60) ^ disc(80, 80, 55) ^ disc(80, 80, 50) ^ disc(80, 80, 10))
    np.testing.assert_allclose(ellipses(image)["b"], [60, 55, 50, 10], atol=0.06)
    np.testing.assert_allclose(ellipses(image, radius=(20, 58))["b"], [55, 50], atol=0.06)


def test_coverage_decides_on_a_circle_beyond_the_border():
    image = photograph(disc(-10, 80, 50))
    assert not len(ellipses(image))
    found = ellipses(image, circles=True, min_coverage=0.3)
    np.testing.assert_allclose(columns(found, "x y a"), [(-10, 80, 50)], atol=0.1)


def test_an_octagon_is_no_circle():
    assert not len(ellipses(photograph(box(80, 80, 90, 90, 0.1) & box(80, 80, 90, 90, 0.885))))


def test_worn_coins_are_ellipses():
    assert len(ellipses(data.coins(), radius=(14, 40))) >= 22


def test_boxes_are_no_ellipses_and_ellipses_no_circles():
    image = photograph(box(40, 40, 40, 40, 0.3) | box(120, 30, 14, 14) | ellipse(80, 115, 50, 25))
    assert (len(ellipses(image)), len(ellipses(image, circles=True))) == (1, 0)


@pytest.mark.parametrize(
    ("function", "options", "error", "message"),
    [
        (ellipses, {"radius": (9, 3)}, ValueError, r"\(least, most\) in that order"),
        (ellipses, {"radius": 9}, TypeError, "a pair"),
        (ellipses, {"radius": (-1, 3)}, ValueError, "least radius"),
        (ellipses, {"min_coverage": 50}, ValueError, "min_coverage"),
        (segments, {"min_length": -1}, ValueError, "min_length"),
        (segments, {"gap": 1.5}, TypeError, "gap"),
    ],
)
def test_bad_options_are_named(function, options, error, message):
    with pytest.raises(error, match=message):
        function(np.zeros((9, 9)), **options)
