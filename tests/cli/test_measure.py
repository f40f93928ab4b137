"""`fuzzyedge measure`: its table, its vector files and its overlays."""

import csv
import io
import json
import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
import tifffile
from numpy.testing import assert_allclose

import fuzzyedge as fe
from fuzzyedge._batch import table as tables
from fuzzyedge.cli._commands.detectors import defaults_of
from tests.cli.support import files, save
from tests.released.flags import parser_of

SHAPES = ["segments", "ellipses", "objects"]
Y, X = np.ogrid[:100, :170]
_DISTANCE = np.hypot(X - 45.3, Y - 50)
#: A washer of the radii 30 and 12, and a bar of 30 by 70.
_COVER = np.clip(np.minimum(30.5 - _DISTANCE, _DISTANCE - 11.5), 0, 1)
_COVER[15:85, 115:145] = 1
PARTS, BLANK = np.uint8(40.5 + 160 * _COVER), np.full_like(_COVER, 40, np.uint8)


@pytest.fixture(autouse=True)
def _parts(here):
    save("a.png", image=PARTS)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def table_of(shape, image, **keywords):
    found = getattr(fe.measure, shape)(image, **keywords)
    return found.table if shape == "objects" else found


def assert_holds(rows, table):
    for name in table.dtype.names:
        assert_allclose(column(rows, name), table[name].astype(float), rtol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("shape", "dtype"),
    [("segments", "u2"), ("ellipses", "f4"), ("objects", "u1"), ("objects", "u2")],
)
def test_the_table_is_the_functions(run, shape, dtype):
    tifffile.imwrite("a.tif", image := PARTS.astype(dtype) * (1 if dtype == "u1" else 9))
    _, out, errors = run(f"measure {shape} a.tif")
    table = table_of(shape, image)
    assert len(table) >= 2
    assert errors == []
    assert out.splitlines()[0] == ",".join(["file", "page", *table.dtype.names])
    assert {(row["file"], row["page"]) for row in rows_of(out)} == {("a.tif", "1")}
    assert_holds(rows_of(out), table)


@pytest.mark.parametrize(
    ("shape", "flags", "keywords"),
    [
        ("segments", "--min-length 40 --gap 2", {"min_length": 40, "gap": 2}),
        ("segments", "--range 0 128", {"value_range": (0, 128)}),
        ("ellipses", "--circles --radius 5 20", {"circles": True, "radius": (5, 20)}),
        ("objects", "--polarity dark --no-split", {"polarity": "dark", "split": False}),
        ("objects", "--min-area 2200", {"min_area": 2200}),
        ("objects", "--mask mask.png", {"mask": np.broadcast_to(X < 100, PARTS.shape)}),
        ("segments", "--threshold 1", {"edges": fe.fine_edges(PARTS, threshold=1)}),
    ],
)
def test_flags_reach_the_function(run, shape, flags, keywords):
    save("mask.png", image=np.broadcast_to(X < 100, PARTS.shape))
    out = run(f"measure {shape} {flags} a.png").out
    assert_holds(rows_of(out), table_of(shape, PARTS, **keywords))
    assert out != run(f"measure {shape} a.png").out


@pytest.mark.parametrize("shape", SHAPES)
def test_each_option_has_a_flag(shape):
    text = parser_of(f"measure {shape}").format_help()
    others = {"image", "edges", "channel_axis", "value_range"}
    for name in defaults_of(getattr(fe.measure, shape)).keys() - others:
        assert f"--{name.replace('_', '-')}" in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ellipses a.png --radius 20 5", "in that order"),
        ("ellipses a.png --radius 20", "a pair"),
        ("objects a.png --polarity pale", "polarity"),
        ("objects a.png -o out.png", "add --overlay"),
        ("objects a.png -o out.csv --overlay", "cannot hold"),
        ("objects a.png -o out.xlsx", "must end in .csv"),
        ("objects a.png -o out.svg --format csv", "must end in .csv"),
        ("objects a.png -o a.png --format csv", "never overwritten"),
        ("objects a.png -o out.csv --skip-existing", "--skip-existing"),
        ("objects a.png -", "the only input"),
        ("squares a.png", "invalid choice"),
    ],
)
def test_wrong_calls(run, words, cause):
    (error,) = run(f"measure {words}", status=2).errors
    assert cause in error
    assert os.listdir() == ["a.png"]


@pytest.mark.parametrize("count", [4, 70], ids=["threads", "processes"])
def test_a_failed_input_leaves_the_other_rows_in_order(run, count):
    for number in range(count):
        save(f"in/{number:02}.png", image=PARTS[:, 100:] if number else PARTS)
    Path("in/01.png").write_bytes(b"broken")
    error, closing = run("measure objects in -o new/out.csv --threads 2", status=1).errors
    assert "01.png" in error
    assert re.search(f"{count - 1} images measured in .*, 1 failed", closing)
    names = [row["file"] for row in rows_of(Path("new/out.csv").read_text())]
    assert names == [os.path.join("in", f"{n:02}.png") for n in [0, 0, *range(2, count)]]
    assert files("new") == ["out.csv"]


@pytest.mark.parametrize("shape", SHAPES)
def test_an_empty_picture(run, shape):
    save("blank.png", image=BLANK)
    assert (
        run(f"measure {shape} blank.png").out == run(f"measure {shape} a.png").out.split()[0] + "\n"
    )
    for flags in ("--format svg", "--format geojson", "--overlay"):
        run(f"measure {shape} blank.png {flags}")
    assert json.loads(Path(f"blank-{shape}.geojson").read_text())["features"] == []
    assert (fe.io.read(f"blank-{shape}.png") == 40).all()


def test_pages_and_frames_are_counted_from_1(run):
    stack = np.stack([PARTS, BLANK, PARTS[:, ::-1]])
    fe.io.write("stack.tif", stack)
    fe.io.write_frames("clip.mkv", stack, rate=25)
    rows = rows_of(run("measure objects clip.mkv stack.tif").out)
    assert [row["page"] for row in rows] == ["1", "1", "3", "3"] * 2
    assert [row["time_s"] for row in rows] == ["0", "0", "0.08", "0.08", "", "", "", ""]
    for last in (rows[2:4], rows[6:]):
        assert_holds(last, table_of("objects", stack[2]))


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *[(name, os.path.join(".", name)) for name in ("=1+1.png", "+a.png", "-a.png", "@a.png")],
        *[(name, os.path.join(".", name)) for name in (" =a.png", "007", "1.2.3", "1.E10", "TRUE")],
        *[(name, name) for name in ("a,b;=c.png", "größe.png", "1.jp2")],
        *[('a"b.png', 'a"b.png'), ("a\n\x1b=b.png", "a\ufffd\ufffd=b.png")]
        * (sys.platform != "win32"),
    ],
)
def test_names_stay_text(run, name, cell):
    os.rename("a.png", name)
    run("measure objects -o out.csv --", name)
    text = Path("out.csv").read_text("utf-8")
    assert [row["file"] for row in rows_of(text)] == [cell] * 2
    assert text.startswith("\ufeff") != cell.isascii()


def save_with_pixels(path, across, down):
    """The sizes are in micrometres."""
    resolution = 1e4 / across, 1e4 / down
    tifffile.imwrite(path, PARTS, resolution=resolution, resolutionunit="CENTIMETER")


def test_real_units_stand_beside_pixels(run):
    save_with_pixels("cells.tif", 0.5, 0.5)
    save_with_pixels("scan.tif", 100, 100)
    plain, _, cells, _, scan, _ = rows_of(run("measure ellipses a.png cells.tif scan.tif").out)
    assert [float(row["a"]) for row in (plain, cells, scan)] == pytest.approx([30] * 3, abs=0.05)
    assert (float(cells["a_um"]), float(scan["b_mm"])) == pytest.approx((15, 3), rel=0.002)
    assert plain["a_um"] == plain["a_mm"] == cells["a_mm"] == scan["a_um"] == ""
    rows = rows_of(run("measure objects cells.tif --size 50").out)
    assert_allclose(column(rows, "area_um2"), [2100 / 4, np.pi * 756 / 4], rtol=0.02)


def test_oblong_pixels_change_the_shapes(run):
    save_with_pixels("a.tif", 4, 1)
    bar, washer = rows_of(run("measure objects a.tif").out)
    sizes = [float(bar[name]) for name in ("length_um", "width_um", "perimeter_um", "area_um2")]
    assert sizes == pytest.approx([120, 70, 380, 8400], rel=0.02)
    assert float(washer["length_um"]) == pytest.approx(240, rel=0.01)
    rows = rows_of(run("measure ellipses a.tif").out)
    assert_allclose([column(rows, "a_um"), column(rows, "b_um")], [[120, 48], [30, 12]], rtol=0.01)
    rows = rows_of(run("measure segments a.tif").out)
    assert_allclose(column(rows, "length_um") / column(rows, "length"), [1, 1, 4, 4], rtol=0.01)


def test_intensity_is_in_the_files_values(run):
    Path("a.pgm").write_bytes(
        b"P5 170 100 1023\n" + (PARTS.astype("u2") * 4).astype(">u2").tobytes()
    )
    bar, _ = rows_of(run("measure objects a.pgm").out)
    assert float(bar["intensity"]) == pytest.approx(800, abs=0.1)


@pytest.mark.parametrize("shape", SHAPES)
def test_scattered_missing_pixels_cost_no_shape(run, rng, shape):
    tifffile.imwrite("a.tif", np.where(rng.random(PARTS.shape) < 0.01, np.nan, PARTS / 255))
    rows, table = rows_of(run(f"measure {shape} a.tif").out), table_of(shape, PARTS)
    size = {"segments": "length", "ellipses": "a", "objects": "diameter"}[shape]
    assert_allclose(column(rows, size), table[size], rtol=0.05)


def test_an_unknown_value_is_left_empty(run, monkeypatch):
    table = fe.measure.ellipses(PARTS)
    table["contrast"] = np.nan
    monkeypatch.setattr(fe.measure, "ellipses", lambda image, **options: table)
    assert rows_of(run("measure ellipses a.png").out)[0]["contrast"] == ""
    found = json.loads(run("measure ellipses a.png --format geojson -o -").out)
    assert found["features"][0]["properties"]["contrast"] is None


def test_a_map_gives_its_own_coordinates(run):
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 4e6)}
    with rasterio.open("map.tif", "w", "GTiff", 170, 100, 1, dtype="uint8", **place) as file:
        file.write(PARTS, 1)
    _, washer = rows_of(run("measure objects map.tif").out)
    center = float(washer["x_map"]), float(washer["y_map"])
    assert center == pytest.approx((500458, 3999495), abs=0.5)
    run("measure objects map.tif -o map.geojson")
    found = json.loads(Path("map.geojson").read_text())
    polygon = shapely.geometry.shape(found["features"][1]["geometry"])
    assert found["crs"]["properties"]["name"].endswith("32633")
    assert polygon.centroid.coords[0] == pytest.approx(center, abs=0.1)
    assert polygon.area == pytest.approx(float(washer["area_map2"]), rel=1e-4)
    assert polygon.exterior.is_ccw
    assert not polygon.interiors[0].is_ccw


@pytest.mark.parametrize("shape", SHAPES)
def test_vector_files_hold_the_shapes(run, shape):
    table = table_of(shape, PARTS)
    run(f"measure {shape} a.png --format geojson")
    features = json.loads(Path(f"a-{shape}.geojson").read_text())["features"]
    assert_holds([feature["properties"] for feature in features], table)
    geometries = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    if shape == "segments":
        assert_allclose(shapely.length(geometries), table["length"], atol=0.01)
    else:
        areas = table["area"] if shape == "objects" else np.pi * table["a"] * table["b"]
        assert_allclose(shapely.area(geometries), areas, rtol=0.003)
    run(f"measure {shape} a.png -o a.svg")
    assert Path("a.svg").read_text().count("<path") == len(table) + (shape == "objects")


@pytest.mark.parametrize(
    ("shape", "on_line", "off_line", "marked"),
    [
        ("segments", (50, 115), (20, 45), np.s_[13:18, 113:118]),
        ("ellipses", (20, 45), (50, 115), np.s_[50, 45]),
        ("objects", (38, 45), (5, 5), np.s_[44:56, 124:136]),
    ],
)
def test_overlays_show_what_was_measured(run, shape, on_line, off_line, marked):
    run(f"measure {shape} a.png --overlay")
    red, green, _ = np.moveaxis(fe.io.read(f"a-{shape}.png").astype(int), -1, 0)
    assert green[on_line] > red[on_line] + 100
    assert green[off_line] == red[off_line] == PARTS[off_line]
    assert red[marked].max() > 220


@pytest.mark.parametrize(
    "own", ["name,age\nx,1\n", "HEADER,area_mine\n", "HEADER\r\n", "HEADER\nTotal,,2\n", "\n1\n"]
)
def test_a_users_own_table_is_never_replaced(run, own):
    own = own.replace("HEADER", run("measure objects a.png").out.split()[0])
    Path("objects.csv").write_bytes(own.encode())
    (error,) = run("measure objects a.png -o objects.csv", status=2).errors
    assert "not replaced" in error
    (line,) = run("measure objects a.png -o .").errors
    assert line.endswith("objects-2.csv")
    assert Path("objects.csv").read_bytes() == own.encode()
    assert len(rows_of(Path("objects-2.csv").read_text())) == 2


def test_a_table_that_appears_during_the_run_is_not_replaced(run, monkeypatch):
    add = tables.Table.add
    monkeypatch.setattr(
        tables.Table, "add", lambda *given: (add(*given), Path("out.csv").write_text("mine"))
    )
    run("measure objects a.png -o out.csv", status=1)
    assert Path("out.csv").read_text() == "mine"


def test_an_earlier_table_is_replaced_unless_nothing_is_measured(run):
    save_with_pixels("é.tif", 1, 1)
    fe.io.write_frames("clip.mkv", [PARTS])
    run("measure objects é.tif clip.mkv -o out.csv")
    run("measure objects a.png -o out.csv")
    run("measure objects missing.png -o out.csv", status=1)
    assert Path("out.csv").read_text() == run("measure objects a.png").out


def test_overlays_are_not_measured(run):
    run("measure objects . --overlay")
    run("fine . --overlay")
    assert len(rows_of(run("measure objects .").out)) == 2
