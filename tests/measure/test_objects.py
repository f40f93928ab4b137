import pickle

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import fuzzyedge as fe
from fuzzyedge.measure import objects
from tests.measure.scenes import SIDE, X, Y, box, disc, ellipse, photograph

WASHER = disc(80, 80, 50) & ~disc(80, 80, 30)
TEETH = (X > 40) & (X < 150) & (Y > 72) & (Y + 8 * (X > 70) * abs(X / 8 % 2 - 1) < 88)
KEY = disc(30, 80, 24) & ~disc(24, 80, 6) | TEETH
SPANNER = disc(22, 80, 16) | disc(138, 80, 16) | box(80, 80, 110, 11)
GEAR = np.hypot(X - 80, Y - 80) < 55 + 12 * (np.sin(12 * np.arctan2(Y - 80, X - 80)) > 0)


@pytest.mark.parametrize(("ground", "ink"), [(40, 200), (200, 40)])
def test_the_columns_of_a_box_and_a_washer(ground, ink):
    shapes = box(80, 30, 100, 20, 0.2) | disc(70.3, 110, 40) & ~disc(70.3, 110, 20)
    table, labels, outlines = objects(photograph(shapes, ground, ink))
    expected = {
        "label": ([1, 2], 0),
        "x": ([80, 70.3], 0.05),
        "y": ([30, 110], 0.05),
        "area": ([2000, 1200 * np.pi], 6),
        "perimeter": ([237, 80 * np.pi], 1),
        "diameter": ([50.46, 69.28], 0.1),
        "length": ([100, 80], 0.3),
        "width": ([20, 80], 0.3),
        "holes": ([0, 1], 0),
        "intensity": ([ink, ink], 8),
        "on_border": ([0, 0], 0),
    }
    for name, (values, tolerance) in expected.items():
        np.testing.assert_allclose(table[name], values, atol=tolerance, err_msg=name)
    assert table["angle"][0] == pytest.approx(0.2, abs=0.005)
    assert labels[[30, 110, 110, 0], [80, 40, 70, 0]].tolist() == [1, 2, 0, 0]
    np.testing.assert_allclose(outlines.area, [2000, 1600 * np.pi, 400 * np.pi], atol=6)
    np.testing.assert_allclose(outlines.contrast, 160, rtol=0.1)

    rim = outlines[1]
    inward, ahead = (70.3, 110) - rim.points, np.roll(rim.points, -1, axis=0) - rim.points
    assert (np.sign((rim.normals * inward).sum(axis=1)) == np.sign(ink - ground)).all()
    assert (ahead[:, 0] * rim.normals[:, 1] - ahead[:, 1] * rim.normals[:, 0]).sum() > 0


@pytest.mark.parametrize("blur", [0, 1, 2])
def test_uneven_light_and_blur_do_not_change_sizes(blur):
    shapes = disc(30, 40, 12) | disc(125, 40, 20) | disc(80, 115, 30)
    image = photograph(shapes, 20, 90, blur, noise=1, light=np.linspace(0, 120, SIDE))
    np.testing.assert_allclose(objects(image).table["diameter"], [40, 24, 60], atol=0.5)


def test_faint_objects_and_bright_spots_are_told_apart():
    shapes = disc(40, 40, 25) + 0.25 * disc(120, 40, 25) + 0.5 * disc(80, 115, 35)
    table = objects(photograph(shapes + 0.5 * disc(80, 115, 8))).table
    np.testing.assert_allclose(table["diameter"], [50, 50, 70], atol=0.5)
    assert not table["holes"].any()


def test_the_relief_of_coins_makes_no_holes_or_parts():
    table = objects(data.coins(), min_area=300).table
    assert (len(table), table["holes"].sum()) == (24, 0)


def test_grain_beside_an_object_is_not_counted(rng):
    grain = ndimage.gaussian_filter(rng.normal(0, 10, (SIDE, SIDE)), 1)
    image = photograph(disc(80, 80, 40), ink=120, noise=0, light=grain)
    assert len(objects(image, edges=fe.canny(image, 8, 16)).table) == 1


def test_gaps_and_spurs_in_the_edges_do_no_harm():
    image = photograph(WASHER)
    edges = fe.fine_edges(image)
    edges[70:90], edges[10:45, 80] = False, True
    (found,) = objects(image, edges=edges).table
    assert (found["area"], found["holes"]) == pytest.approx((1600 * np.pi, 1), rel=0.003)


@pytest.mark.parametrize("part", [WASHER, KEY, SPANNER, GEAR, ellipse(80, 80, 70, 12, 0.5)])
def test_a_single_part_stays_whole(part):
    assert len(objects(photograph(part)).table) == 1


@pytest.mark.parametrize("hole", [0, 14])
def test_touching_discs_and_washers_are_parted(hole):
    centers = (80, 50), (56, 92), (104, 92)
    image = photograph(sum(disc(*at, 25) & ~disc(*at, hole + 1e-3) for at in centers) > 0)
    table, labels, _ = objects(image)
    assert sorted(labels[y - 20, x] for x, y in centers) == [1, 2, 3]
    np.testing.assert_allclose(table["area"], np.pi * (25**2 - hole**2), rtol=0.03)
    assert objects(image, split=False).table["holes"].tolist() == [4 if hole else 1]


def test_the_border_and_a_mask_cut_objects():
    image = photograph(disc(0, 40, 25) | disc(80, 80, 20) | disc(130, 130, 15))
    table = objects(image).table
    assert table["on_border"].tolist() == [True, False, False]
    assert table["area"][0] == pytest.approx(625 * np.pi / 2 + 25, rel=0.01)
    valid = np.indices(image.shape)[1] < 130
    table, labels, _ = objects(np.where(valid, image / 255, np.nan), mask=valid)
    assert table["on_border"].tolist() == [True, False, True]
    assert not labels[~valid].any()


def test_polarity_and_the_least_area_select():
    image = photograph(WASHER | disc(15, 15, 4))
    assert [len(objects(image, min_area=least).table) for least in (15, 60)] == [2, 1]
    assert objects(image, polarity="dark").table["diameter"].round().tolist() == [60]
    with pytest.raises(ValueError, match="'bright', 'dark', not 'light'"):
        objects(image, polarity="light")


def test_the_intensity_is_in_the_pictures_own_values():
    image = photograph(WASHER)
    level = objects(image).table["intensity"][0]
    for other, scale in (
        (image.astype(np.uint16) * 16, 16),
        (np.dstack([image] * 3) / 255, 1 / 255),
    ):
        assert objects(other).table["intensity"][0] == pytest.approx(level * scale, rel=0.002)


def test_missing_pixels_inside_an_object_do_not_count_in_its_intensity():
    image = np.where(np.hypot(X - 80, Y - 80) < 40, 3.0, 1.0)
    image[79:81, 79:81] = np.nan
    assert objects(image, mask=np.isfinite(image)).table["intensity"].tolist() == [3]


def test_a_pickle_names_only_what_is_public():
    stored = pickle.dumps(objects(photograph(WASHER)))
    assert b"fuzzyedge._" not in stored
    assert b"measure._" not in stored
    assert len(pickle.loads(stored).outlines) == 2
