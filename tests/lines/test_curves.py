import json
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from scipy import ndimage
from shapely.geometry import shape

import fuzzyedge as fe
from tests.support import PHOTO, assert_same

SVG = "{http://www.w3.org/2000/svg}"
IMAGE = np.zeros((80, 120), np.uint8)
IMAGE[10:40, 20:60], IMAGE[60:] = 200, 90
BOX_AND_LINE = fe.trace(IMAGE, edges=fe.canny(IMAGE))
CURVES = fe.trace(PHOTO, edges=fe.canny(PHOTO))


def test_it_is_a_sequence():
    assert len(list(CURVES)) == len(CURVES) > 10
    assert_same(CURVES[-1].points, CURVES[np.int64(len(CURVES) - 1)].points)
    assert sum(map(len, CURVES)) == len(CURVES.points)
    assert (CURVES.index(CURVES[3]), len({*CURVES, *CURVES})) == (3, len(CURVES))
    assert CURVES[3] in CURVES
    assert CURVES[3] not in CURVES[4:]
    with pytest.raises(IndexError, match="no curve"):
        CURVES[len(CURVES)]


def test_a_change_in_place_is_refused():
    for array in (CURVES[0].points, CURVES.offsets, CURVES.length, CURVES.area):
        with pytest.raises(ValueError, match="read-only"):
            array *= 2


@pytest.mark.parametrize("offsets", [[0, 2, 9], [0, 5, 4], [1, 2, 4], [0, 0, 4], [0, 4], []])
def test_arrays_that_do_not_agree_are_refused(offsets):
    with pytest.raises(ValueError, match="offsets must rise"):
        fe.Curves(np.ones((4, 2)), np.ones((4, 2)), offsets, [True, False], [1, 1], (9, 9))


def test_points_that_are_not_finite_are_not_drawn():
    with pytest.raises(ValueError, match="NaN"):
        fe.Curves([[0, 0], [np.nan, 1]], np.eye(2), [0, 2], [False], [1], (9, 9)).draw()


@pytest.mark.parametrize(
    "index", [np.s_[::-2], np.s_[:0], CURVES.length > 9, [3, 0, 3]], ids=range(4)
)
def test_filtering(index):
    chosen, numbers = CURVES[index], np.arange(len(CURVES))[index]
    assert (len(chosen), chosen.shape) == (len(numbers), PHOTO.shape)
    for curve, number in zip(chosen, numbers, strict=True):
        np.testing.assert_equal(vars(curve), vars(CURVES[number]))


def test_lengths_and_areas_are_shapelys():
    for curve in (*CURVES, *BOX_AND_LINE):
        assert curve.length == pytest.approx(shape(curve).length)
        assert curve.area == (
            pytest.approx(shapely.Polygon(curve.points).area) if curve.closed else None
        )
    assert shape(CURVES).length == pytest.approx(CURVES.length.sum())
    assert BOX_AND_LINE.area.sum() == pytest.approx(30 * 40, abs=3)  # each corner is cut


@pytest.mark.parametrize("tolerance", [0, 0.3, 2, 1e9])
def test_simplifying_keeps_within_the_tolerance(tolerance):
    for curves in (CURVES, BOX_AND_LINE):
        for curve, simple in zip(curves, curves.simplify(tolerance), strict=True):
            assert (
                shapely.distance(shapely.points(curve.points), shape(simple)).max()
                <= tolerance + 1e-9
            )
            assert simple.closed == curve.closed
            assert len(simple) >= 3 or not curve.closed
    assert len(BOX_AND_LINE.simplify(1.5).points) == 4 + 2


def test_drawing_gives_thin_lines_on_the_curves():
    for scale in (1, 3.5):
        edges = BOX_AND_LINE.simplify(0.1).draw(scale=scale)
        assert edges.shape == (80 * scale, 120 * scale)
        centers = shapely.points((np.argwhere(edges)[:, ::-1] + 0.5) / scale - 0.5)
        assert shapely.distance(centers, shape(BOX_AND_LINE)).max() * scale < 1
        assert_same(fe.link(edges, gap=0, min_length=0), edges)
        assert fe.trace(edges, edges=edges).closed.tolist() == [False, True]
    assert_same(CURVES.draw(dtype=np.uint8), CURVES.draw() * np.uint8(255))


def test_pickling():
    assert b"_lines" not in pickle.dumps(
        [CURVES, CURVES[0]]
    )  # so that the private modules can move
    assert pickle.loads(pickle.dumps(CURVES)).to_geojson() == CURVES.to_geojson()
    for curve in BOX_AND_LINE:
        np.testing.assert_equal(vars(pickle.loads(pickle.dumps(curve))), vars(curve))


def test_svg_overlays_the_picture():
    root = ElementTree.fromstring(BOX_AND_LINE.to_svg())
    assert [root.get(key) for key in ("width", "height", "viewBox")] == ["120", "80", "0 0 120 80"]
    line, box = (path.get("d") for path in root.iter(f"{SVG}path"))
    assert line == "M0.50,60.00 L119.50,60.00"
    corners = np.array([pair.strip("ML").split(",") for pair in box.split()[:-1]], float)
    assert box.endswith(" Z")
    assert len(corners) < 20
    np.testing.assert_allclose(
        [corners.min(axis=0), corners.max(axis=0)], [[20, 10], [60, 40]], atol=0.1
    )


def test_svg_has_real_units_and_keeps_its_title_as_text():
    name = '</title><script>&"é\x01\udce9.png'
    root = ElementTree.fromstring(CURVES.to_svg(pixel_size=(0.5, 1e-6), title=name).encode())
    assert (root.get("width"), root.get("height")) == ("49.5mm", "0.000064mm")
    assert root.find(f"{SVG}title").text == '</title><script>&"é\ufffd\ufffd.png'
    assert len(list(root.iter(f"{SVG}path"))) == len(CURVES)


def test_geojson_with_and_without_a_transform():
    line, box = json.loads(BOX_AND_LINE.to_geojson())["features"]
    assert shape(line["geometry"]).bounds == pytest.approx((0, 59.5, 119, 59.5))
    assert (line["properties"]["closed"], line["properties"]["area"]) == (False, None)
    assert shape(box["geometry"]).is_ring
    _, box = json.loads(BOX_AND_LINE.to_geojson(transform=(1e-5, 0, 8, 0, -1e-5, 47)))["features"]
    assert shape(box["geometry"]).bounds == pytest.approx(
        (8.0002, 46.9996, 8.0006, 46.9999), abs=1e-6
    )
    assert box["properties"]["area"] == pytest.approx(1200e-10, rel=0.01)
    for matrix in (np.eye(3), np.eye(2, 3)):
        assert CURVES.to_geojson(transform=matrix) == CURVES.to_geojson(transform=matrix.flat[:6])


def test_no_curves_and_a_lone_point_make_sound_files():
    for curves in (CURVES[:0], fe.trace([[0]], edges=[[1]])):
        assert len(list(ElementTree.fromstring(curves.to_svg()).iter(f"{SVG}path"))) == len(curves)
        assert len(json.loads(curves.to_geojson())["features"]) == len(curves)
        assert (shape(curves).length, curves.draw().sum()) == (0, len(curves))


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("simplify", {"tolerance": -1}),
        ("draw", {"scale": 0}),
        ("to_svg", {"pixel_size": 0}),
        ("to_svg", {"pixel_size": (1, 2, 3)}),
        ("to_geojson", {"transform": (1, 0, 0, 0, 0, 0)}),
        ("to_geojson", {"tolerance": np.nan}),
    ],
)
def test_errors_name_the_option(method, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        getattr(CURVES, method)(**options)


def own_curve(points, closed=False, shape=(20, 30), contrast=1):
    return fe.Curves(points, np.zeros_like(points), [0, len(points)], [closed], [contrast], shape)


@pytest.mark.parametrize("far", [40, 1e6])
def test_a_drawing_leaves_out_what_lies_outside(backend, far):
    expected = np.zeros((20, 30), bool)
    expected[[5, 15]] = True
    corners = [[-far, 5], [far, 5], [far, 15], [-far, 15]]
    assert (own_curve(corners, closed=True).draw() == expected).all()
    for outside in ([[-far, -far]], [[-5, -far], [-5, far], [far, 2 * far]], [[-9, 2], [2, -9]]):
        assert not own_curve(outside).draw(scale=2).any()


def test_a_clipped_drawing_is_part_of_the_whole_one(rng):
    points = rng.uniform(0, 90, (40, 2))
    whole = own_curve(points, True, (90, 90)).draw()
    part = own_curve(points - 30, True, (30, 30)).draw()
    padded = np.pad(part, 30)
    assert ndimage.binary_dilation(whole, np.ones((3, 3)))[padded].all()
    assert ndimage.binary_dilation(padded, np.ones((3, 3)))[31:59, 31:59][whole[31:59, 31:59]].all()


@pytest.mark.parametrize("method", ["draw", "to_svg", "to_geojson"])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_points_that_are_not_finite_are_refused(method, bad):
    with pytest.raises(ValueError, match="points hold NaN or infinity"):
        getattr(own_curve([[1, 1], [bad, 2], [3, 3]]), method)()


def test_geojson_holds_no_nan_from_the_contrast_or_the_transform():
    curves = own_curve([[1, 1], [9, 9]], contrast=np.nan)
    assert json.loads(curves.to_geojson())["features"][0]["properties"]["contrast"] is None
    with pytest.raises(ValueError, match="transform"):
        curves.to_geojson(transform=(1e308, 0, 0, 0, 1, 0))


@pytest.mark.parametrize("method", ["draw", "to_svg"])
@pytest.mark.parametrize("shape", [(20, 30, 3), (20,), (-1, 30), (np.nan, 30)])
def test_a_wrong_shape_is_named(method, shape):
    with pytest.raises(ValueError, match="shape must be"):
        getattr(own_curve([[1, 1], [9, 9]], shape=shape), method)()


@pytest.mark.parametrize("scale", [1e308, 1e9, 1e6])
def test_too_large_a_scale_is_named(scale):
    with pytest.raises(ValueError, match="scale must"):
        own_curve([[1, 1], [9, 9]]).draw(scale=scale)
