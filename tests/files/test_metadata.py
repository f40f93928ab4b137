"""A result keeps its source's place on the map, its axes and the size of its pixels."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pydicom
import pytest
import rasterio
import shapely
import tifffile
import zarr
from PIL import Image
from rasterio.control import GroundControlPoint
from rasterio.transform import Affine, rowcol, xy

import fuzzyedge as fe
from fuzzyedge._files import epsg
from tests.cli.support import assert_draws
from tests.files.makers import PICTURE, STACK, save_dicom

# rasterio still multiplies transforms in a way that newer versions of `affine` advise against.
pytestmark = pytest.mark.filterwarnings("ignore:Use `@` matmul")

NORTH_UP = Affine(30, 0, 500_000, 0, -20, 4_100_000)
OWN_SYSTEM = "+proj=laea +lat_0=51 +lon_0=11 +ellps=GRS80"
PLACES = {
    "projected": {"crs": "EPSG:32633", "transform": NORTH_UP},
    "geographic": {"crs": "EPSG:4326", "transform": Affine(1e-5, 0, 10.5, 0, -1e-5, 47.25)},
    "rotated": {"crs": "EPSG:3857", "transform": Affine(27, -12, 500_000, -8, -18, 4_100_000)},
    "south up": {"crs": "EPSG:32633", "transform": Affine(30, 0, 500_000, 0, 20, 4_100_000)},
    "points": {"crs": "EPSG:32633", "transform": NORTH_UP, "tags": {"AREA_OR_POINT": "Point"}},
    "feet": {"crs": "EPSG:2263", "transform": NORTH_UP},
    "no code": {"crs": OWN_SYSTEM, "transform": NORTH_UP},
}
SQUARE = np.full((64, 99), 40, np.uint8)
SQUARE[10:30, 50:80] = 220
STREAMED = "--max-pixels 2000"


@pytest.fixture(params=["whole", "streamed", "through Pillow"])
def way(request):
    """The flags for each way in which a TIFF is read and written."""
    return STREAMED * (request.param == "streamed"), request.param == "through Pillow"


@pytest.fixture
def draw(run, way, hide_extra):
    """Draw a.tif into b.tif."""

    def call(command="cfed"):
        with hide_extra(way[1]):
            return run(f"{command} a.tif -o b.tif {way[0]}")

    return call


def save_map(bands, tags=None, **profile):
    count, height, width = bands.shape
    layout = {"tiled": True, "blockxsize": 32, "blockysize": 32, "dtype": bands.dtype}
    with rasterio.open("a.tif", "w", "GTiff", width, height, count, **layout, **profile) as file:
        file.update_tags(**tags or {})
        file.write(bands)


def place_of(path):
    with rasterio.open(path) as file:
        points, system = file.gcps
        points = [(each.row, each.col, each.x, each.y) for each in points]
        return file.crs or system, file.transform, points, file.tags().get("AREA_OR_POINT")


def center_of(path, transform):
    """The column and the row in which the centre of the only outline lies."""
    (outline,) = shapely.from_geojson(Path(path).read_text()).geoms
    return rowcol(transform, *shapely.Polygon(outline).centroid.coords[0], op=float)[::-1]


@pytest.mark.parametrize("place", PLACES)
def test_a_map_keeps_its_place(draw, place):
    save_map(PICTURE[None], **PLACES[place])
    draw()
    assert place_of("b.tif") == place_of("a.tif")
    assert_draws("b.tif", fe.cfed(PICTURE))


def test_control_points_are_kept(draw):
    points = [GroundControlPoint(n * 20, n * n * 9, 10 + n, 50 - n) for n in range(4)]
    save_map(PICTURE[None], gcps=points, crs="EPSG:4326")
    draw()
    assert place_of("b.tif") == place_of("a.tif")
    assert len(place_of("b.tif")[2]) == 4


@pytest.mark.parametrize("flags", ["", STREAMED])
def test_each_band_lies_in_the_same_place(run, flags):
    save_map(STACK[:5], **PLACES["projected"])
    run(f"cfed a.tif -o b.tif {flags}")
    assert {place_of(f"GTIFF_DIR:{n}:b.tif")[1] for n in range(1, 6)} == {NORTH_UP}


@pytest.mark.parametrize("place", PLACES)
def test_geojson_lies_where_rasterio_puts_the_pixels(run, place):
    save_map(SQUARE[None], **PLACES[place])
    errors = run("canny a.tif -o b.geojson").errors
    assert center_of("b.geojson", place_of("a.tif")[1]) == pytest.approx((65, 20), abs=0.05)
    system = json.loads(Path("b.geojson").read_text()).get("crs")
    if place == "no code":
        assert (system, "names none" in errors[0]) == (None, True)
    else:
        named = rasterio.CRS.from_user_input(system["properties"]["name"].replace("1.3", ""))
        assert (named.to_proj4(), errors) == (place_of("a.tif")[0].to_proj4(), [])


def geo_tags(keys, text="", tie_points=None):
    entries = [number for key in sorted(keys) for number in (key, 0, 1, keys[key])]
    directory = (1, 1, 0, len(keys), *entries)
    tags = [(34735, "H", len(directory), directory), (34737, "s", 0, text)]
    if tie_points:
        return [*tags, (33922, "d", len(tie_points), tie_points)]
    return [*tags, (33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0, 0, 0, 10, 70, 0))]


MODEL, GEOGRAPHIC, ANGULAR_UNIT, PROJECTED, METHOD, LINEAR_UNIT = 1024, 2048, 2054, 3072, 3075, 3076
WEB_MERCATOR = 'ESRI PE String = PROJCS["WGS_1984_Web_Mercator_Auxiliary_Sphere",GEOGCS[|'


@pytest.mark.parametrize(
    ("keys", "text", "code"),
    [
        ({MODEL: 32767, GEOGRAPHIC: 4326, LINEAR_UNIT: 9001}, WEB_MERCATOR, 3857),
        ({MODEL: 32767, GEOGRAPHIC: 4326, LINEAR_UNIT: 9001}, "Mollweide|", None),
        ({MODEL: 32767, PROJECTED: 32633}, "", 32633),
        ({MODEL: 32767, GEOGRAPHIC: 4269}, 'ESRI PE String = GEOGCS["GCS_North|', 4269),
        ({MODEL: 1, PROJECTED: 2314, LINEAR_UNIT: 9005}, "", 2314),
        ({GEOGRAPHIC: 4326}, "", None),
        ({MODEL: 3, GEOGRAPHIC: 4326}, "", None),
        ({MODEL: 2, GEOGRAPHIC: 4269, PROJECTED: 32633}, "", 4269),
        ({MODEL: 2, GEOGRAPHIC: 4807, ANGULAR_UNIT: 9105}, "", 4807),
        ({MODEL: 2, GEOGRAPHIC: 4807, ANGULAR_UNIT: 9102}, "", None),
        ({MODEL: 1, PROJECTED: 26915, LINEAR_UNIT: 9003}, "", None),
        ({MODEL: 1, PROJECTED: 2263, LINEAR_UNIT: 9001}, "", None),
        ({MODEL: 1, PROJECTED: 2263, LINEAR_UNIT: 9002}, "", None),
        ({MODEL: 1, PROJECTED: 2222, LINEAR_UNIT: 9002}, "", 2222),
        ({MODEL: 1, PROJECTED: 32633, METHOD: 1}, "", None),
    ],
)
def test_geojson_names_the_true_system_or_none_with_a_line(run, keys, text, code):
    tifffile.imwrite("a.tif", SQUARE, extratags=geo_tags(keys, text))
    errors = run("canny a.tif -o b.geojson").errors
    system = json.loads(Path("b.geojson").read_text()).get("crs")
    if code is None:
        assert (system, len(errors)) == (None, 1)
    else:
        assert (system["properties"]["name"], errors) == (f"urn:ogc:def:crs:EPSG::{code}", [])


def test_the_units_of_epsgs_systems_agree_with_proj():
    query = """
        SELECT crs.code, axis.uom_code FROM projected_crs AS crs
        JOIN axis USING (coordinate_system_auth_name, coordinate_system_code)
        WHERE crs.auth_name = 'EPSG' AND coordinate_system_order = 1
    """
    path = Path(rasterio.__file__).parent / "proj_data" / "proj.db"
    if not path.exists():
        pytest.skip("this build of rasterio has no copy of PROJ's database")
    with closing(sqlite3.connect(path)) as database:
        # Later versions add codes from 10,000 on.
        units = {int(code): unit for code, unit in database.execute(query) if int(code) < 10_000}
    for code in sorted(units)[::17]:
        for unit in {units[code], 9001, 9002, 9003}:
            assert epsg.is_own_unit(unit, code, epsg.METER) == (unit == units[code]), code


def test_control_points_leave_geojson_in_pixels_with_a_line(run):
    points = (0, 0, 0, 10, 50, 0, 99, 0, 0, 11, 50, 0, 0, 64, 0, 10, 49, 0)
    tifffile.imwrite("a.tif", SQUARE, extratags=geo_tags({MODEL: 2, GEOGRAPHIC: 4326}, "", points))
    (line,) = run("canny a.tif -o b.geojson").errors
    assert "in pixels" in line
    assert "crs" not in json.loads(Path("b.geojson").read_text())


def test_pages_in_different_systems_get_a_line(run):
    with tifffile.TiffWriter("a.tif") as tiff:
        for code in (32632, 32633):
            tiff.write(SQUARE, extratags=geo_tags({MODEL: 1, PROJECTED: code}))
    (line,) = run("canny a.tif -o b.geojson").errors
    assert "pages differ in their coordinate system" in line


@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_map_that_is_turned_upright_stays_in_its_place(run, orientation):
    tags = [(33550, "d", 3, (30, 20, 0)), (33922, "d", 6, (0, 0, 0, 500_000, 4_100_000, 0))]
    tifffile.imwrite("a.tif", SQUARE, extratags=[(274, "H", 1, orientation), *tags])
    run("canny a.tif -o b.geojson")
    assert center_of("b.geojson", NORTH_UP) == pytest.approx((65, 20), abs=0.05)


def test_a_filter_that_adds_a_border_leaves_the_rest_in_place(run):
    save_map(PICTURE[None], **PLACES["rotated"])
    run("enhance correlate a.tif -o b.tif --size full --kernel", "0 0 0 0 0; 0 0 1 0 0; 0 0 0 0 0")
    np.testing.assert_array_equal(fe.io.read("b.tif")[1:-1, 2:-2], PICTURE)
    assert xy(place_of("b.tif")[1], 1, 2) == pytest.approx(xy(place_of("a.tif")[1], 0, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("dtype", "no_data"),
    [("f4", -9999), ("f4", np.finfo("f4").min), ("f4", np.nan), ("i2", -32768)],
)
def test_no_data_is_masked_out_and_does_not_set_the_range(draw, way, dtype, no_data):
    heights = 400 + 3 * PICTURE.astype(dtype)
    valid = np.indices(PICTURE.shape).sum(axis=0) > 40
    save_map(
        np.where(valid, heights, no_data)[None].astype(dtype), nodata=no_data, **PLACES["projected"]
    )
    low, high = heights[valid].min(), heights[valid].max()
    assert f"--range {low:g} {high:g}" in draw().errors[0]
    assert_draws("b.tif", fe.cfed(heights, value_range=(low, high), mask=valid))
    with rasterio.open("b.tif") as file:
        assert file.nodata is None


@pytest.mark.parametrize("flags", ["", STREAMED])
@pytest.mark.parametrize("name", ["auto", "canny", "entropy", "regions", "rules", "adaptive"])
def test_no_detector_outlines_the_missing_data(run, name, flags):
    colors = np.stack([SQUARE] * 3)
    colors[:, :, :20] = 0
    save_map(colors, nodata=0, **PLACES["projected"])
    run(f"{name} a.tif -o b.tif {flags}")
    edges = fe.io.read("b.tif") == 0
    assert (edges[:, :40].any(), edges[:, 40:].any()) == (False, True)


@pytest.mark.parametrize("command", ["cfed", "auto", "enhance equalize", "histogram", "compare"])
def test_a_tile_without_any_data_is_no_failure(run, command):
    save_map(np.full((1, 40, 40), -9999, "f4"), nodata=-9999, **PLACES["projected"])
    run(f"{command} a.tif -o b.png")


def test_dicoms_padding_is_masked_out(run):
    stored = PICTURE * np.int16(4)
    valid = np.indices(PICTURE.shape).sum(axis=0) > 40
    padding = pydicom.DataElement("PixelPaddingValue", "SS", -2000)
    dataset = pydicom.dcmread(save_dicom("a.dcm", np.where(valid, stored, -2000)))
    dataset.add(padding)
    dataset.save_as("a.dcm")
    assert f"from {stored[valid].min()} to" in run("cfed a.dcm").errors[0]
    assert_draws("a-edges.png", fe.cfed(stored, value_range=(0, 4095), mask=valid))


def test_an_imagej_stack_keeps_its_axes_and_scale(draw):
    scale = {"unit": "um", "spacing": 2.5, "finterval": 0.25}
    described = {"axes": "TZCYX", "min": 3, "max": 90, **scale}
    stack = STACK.reshape(2, 3, 2, *PICTURE.shape)
    tifffile.imwrite("a.tif", stack, imagej=True, resolution=(4, 5), metadata=described)
    draw()
    with tifffile.TiffFile("b.tif") as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes) == ("imagej", "TZCYX")
        np.testing.assert_array_equal(tiff.asarray() == 0, fe.cfed(stack))
        assert scale.items() <= tiff.imagej_metadata.items()
        assert "max" not in tiff.imagej_metadata
        assert tiff.pages.first.resolution == (4, 5)


@pytest.mark.parametrize("axes", ["TZCYX", "CTZYX"])
def test_an_ome_stack_keeps_its_axes_and_scale(draw, axes):
    scale = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 2.5, "TimeIncrement": 9}
    described = {"axes": axes, "Channel": {"Name": ["<β & γ>", "DAPI"]}, **scale}
    stack = STACK.reshape(2, 3, 2, *PICTURE.shape).astype(np.uint16) * 257
    tifffile.imwrite("a.tif", stack, ome=True, metadata=described)
    draw()
    with tifffile.TiffFile("b.tif") as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes) == ("ome", axes)
        np.testing.assert_array_equal(tiff.asarray() == 0, fe.cfed(stack))
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
    assert scale.items() <= pixels.items()
    assert [channel["Name"] for channel in pixels["Channel"]] == ["<β & γ>", "DAPI"]


@pytest.mark.parametrize("kind", ["imagej", "ome"])
@pytest.mark.parametrize("command", ["cfed", "enhance equalize"])
def test_a_stack_of_colour_keeps_its_axes_and_is_known_as_an_output(run, kind, command):
    colors = np.stack([STACK[:6]] * 3, axis=-1).reshape(2, 3, *PICTURE.shape, 3)
    tifffile.imwrite("a.tif", colors, metadata={"axes": "TZYXS"}, **{kind: True})
    run(f"{command} a.tif -o b.tif")
    with tifffile.TiffFile("b.tif") as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes[:4]) == (kind, "TZYX")
    assert "1 earlier output" in run(f"{command} . -o out/").errors[-1]


def dots_per_inch(path):
    if path.endswith(".dcm"):
        return [25.4 / spacing for spacing in reversed(pydicom.dcmread(path).PixelSpacing)]
    with Image.open(path) as image:
        return list(map(float, image.info["dpi"]))


@pytest.mark.parametrize("output", ["png", "jpg", "bmp", "tif", "dcm"])
@pytest.mark.parametrize("source", ["png", "jpg", "bmp", "tif", "dcm"])
def test_resolution_survives(run, source, output):
    if source == "dcm":
        save_dicom("a.dcm", PICTURE, PixelSpacing=[0.127, 0.0254])
    else:
        Image.fromarray(PICTURE).save(f"a.{source}", dpi=(1000, 200))
    run(f"cfed a.{source} -o b.{output}")
    assert dots_per_inch(f"b.{output}") == pytest.approx([1000, 200], abs=0.02)


def test_resolution_survives_streaming(draw):
    tifffile.imwrite("a.tif", PICTURE, resolution=(118.5, 40), resolutionunit="centimeter")
    draw()
    assert dots_per_inch("b.tif") == pytest.approx([118.5 * 2.54, 40 * 2.54])


@pytest.mark.parametrize("flags", ["", STREAMED])
def test_an_ome_zarrs_pixel_size_survives(run, flags):
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [127, 25.4]}]}
    described = {"ome": {"multiscales": [{"axes": axes, "datasets": [level]}]}}
    group = zarr.create_group("a.zarr", attributes=described)
    group.create_array("0", data=PICTURE, chunks=(32, 32))
    run(f"cfed a.zarr -o b.tif {flags}")
    assert dots_per_inch("b.tif") == pytest.approx([1000, 200])


@pytest.mark.parametrize("command", ["compare --detector cfed", "histogram"])
def test_a_sheet_or_a_chart_has_no_place_and_no_scale(run, command):
    tags = [(33550, "d", 3, (30, 20, 0)), (33922, "d", 6, (0, 0, 0, 500_000, 4_100_000, 0))]
    tifffile.imwrite("a.tif", PICTURE, imagej=True, resolution=(4, 5), extratags=tags)
    run(f"{command} a.tif -o b.tif")
    with tifffile.TiffFile("b.tif") as tiff:
        page = tiff.pages.first
        assert (33550 in page.tags, page.is_imagej, page.resolution) == (False, False, (1, 1))


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
def test_resolution_turns_with_the_picture(run, suffix):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(PICTURE).save(f"a.{suffix}", dpi=(300, 200), exif=exif)
    run(f"cfed a.{suffix} -o b.png")
    assert dots_per_inch("b.png") == pytest.approx([200, 300], abs=0.02)


@pytest.mark.parametrize(
    ("save", "size"),
    [
        (lambda: Image.fromarray(SQUARE).save("a", "PNG", dpi=(254, 127)), ("9.9mm", "12.8mm")),
        (lambda: Image.fromarray(SQUARE).save("a", "JPEG", dpi=(72, 72)), ("99", "64")),
        (lambda: save_dicom("a", SQUARE, ImagerPixelSpacing=[0.2, 0.1]), ("9.9mm", "12.8mm")),
        (
            lambda: tifffile.imwrite(
                "a", SQUARE, imagej=True, resolution=(2, 4), metadata={"unit": "micron"}
            ),
            ("99", "64"),
        ),
        (
            lambda: tifffile.imwrite(
                "a", SQUARE, ome=True, metadata={"PhysicalSizeX": 100, "PhysicalSizeY": 200}
            ),
            ("9.9mm", "12.8mm"),
        ),
    ],
    ids=["PNG", "placeholder", "DICOM", "too small", "OME"],
)
def test_an_svg_has_real_units_where_the_file_states_them(run, save, size):
    save()
    run("canny a -o b.svg")
    root = ElementTree.parse("b.svg").getroot()
    assert (root.get("width"), root.get("height"), root.get("viewBox")) == (*size, "0 0 99 64")
