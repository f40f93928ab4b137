"""Curves as SVG and GeoJSON: where they lie, and what they say of their source."""

import json
import os
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import shapely

import fuzzyedge as fe
from fuzzyedge.cli._commands.detectors import DETECTORS
from scripts import scenes
from tests.cli.support import files, save, start

SVG = "{http://www.w3.org/2000/svg}"
CENTER, RADIUS = (70.3, 40.6), 25.25
DISTANCE = np.hypot(*np.ogrid[-CENTER[1] : 90 - CENTER[1], -CENTER[0] : 120 - CENTER[0]])
DISC = np.uint8(40.5 + 180 * np.clip((RADIUS - DISTANCE) / 1.5 + 0.5, 0, 1))


@pytest.fixture(autouse=True)
def _disc(here):
    save("a.png", image=DISC)


def points_of(root):
    words = " ".join(path.get("d") for path in root.iter(f"{SVG}path"))
    return np.array(re.findall(r"([-\d.]+),([-\d.]+)", words), float)


def load(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", DETECTORS)
def test_every_detectors_svg_overlays_the_picture(run, name):
    run(f"{name} a.png --link -o out.svg")
    root = ElementTree.parse("out.svg").getroot()
    assert [root.get(key) for key in ("width", "height", "viewBox")] == ["120", "90", "0 0 120 90"]
    radii = np.hypot(*(points_of(root) - 0.5 - CENTER).T)
    assert np.median(abs(radii - RADIUS)) < (0.2 if name == "entropy" else 0.1)  # it zigzags


def test_geojson_holds_the_librarys_curves(run):
    run("canny a.png --format geojson")
    found = load("a-edges.geojson")
    curves = fe.trace(DISC, edges=fe.canny(DISC))
    assert found["features"] == json.loads(curves.to_geojson())["features"]
    assert "crs" not in found
    (outline,) = shapely.from_geojson(json.dumps(found)).geoms
    assert shapely.Polygon(outline).area == pytest.approx(np.pi * RADIUS**2, rel=0.01)


@pytest.mark.parametrize("name", DETECTORS)
def test_every_detectors_geojson_is_valid(run, name):
    save("b.png")
    run(f"{name} b.png -o out.geojson")
    lines = shapely.from_geojson(Path("out.geojson").read_text()).geoms
    assert len(lines) > 1
    assert all(line.is_valid for line in lines)


def test_pages_are_numbered_in_geojson_and_refused_in_svg(run):
    np.save("b.npy", [0 * DISC, DISC, 0 * DISC, DISC[::-1], DISC])
    run("canny b.npy -o out.geojson")
    assert [each["properties"]["page"] for each in load("out.geojson")["features"]] == [2, 4, 5]
    assert "SVG holds one page" in run("canny b.npy -o out.svg", status=1).errors[0]
    assert files() == ["a.png", "b.npy", "out.geojson"]


def test_curves_are_not_streamed(run):
    np.save("b.npy", DISC)
    (line,) = run("canny b.npy -o out.svg --max-pixels 5000", status=1).errors
    assert "--max-pixels" in line


def test_an_empty_drawing_is_a_sound_file(run):
    save("b.png", image=0 * DISC)
    for suffix in ("svg", "geojson"):
        run(f"cfed b.png --format {suffix}")
    assert len(points_of(ElementTree.parse("b-edges.svg").getroot())) == 0
    assert load("b-edges.geojson")["features"] == []


def test_an_inverted_svg_is_white_on_black(run):
    run("canny a.png --invert -o out.svg")
    _, ground, lines = ElementTree.parse("out.svg").getroot()
    assert (ground.get("fill"), lines.get("stroke")) == ("black", "white")


@pytest.mark.skipif(os.name != "posix", reason="needs any character in a name")
@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ('<g x="black">&amp;--> ]]>\'"properties":{[é.png',) * 2,
        ("\x1b[2J\x9b\n\udcff.png", "\ufffd[2J\ufffd\ufffd\ufffd.png"),
    ],
)
def test_a_name_stays_text(run, name, shown):
    os.rename("a.png", name)
    run("canny -o out.svg --invert --", name)
    run("canny -o out.geojson --", name)
    assert ElementTree.parse("out.svg").findtext(f"{SVG}title") == shown
    assert load("out.geojson")["name"] == shown


@pytest.mark.parametrize("suffix", ["svg", "geojson"])
def test_a_batch_knows_its_own_files(run, suffix):
    save("b.png", image=DISC)
    Path(f"b-edges.{suffix}").write_text("<svg/>")
    run(f"canny . --format {suffix}")
    (closing,) = run(f"canny . --format {suffix} --skip-existing").errors
    assert "2 already there, 1 other file passed over, 2 earlier outputs" in closing
    assert "2 images written" in run(f"auto . --format {suffix} --skip-existing").errors[0]
    assert Path(f"b-edges.{suffix}").read_text() == "<svg/>"
    assert len(files()) == 5


def test_standard_input_and_output():
    process = start("canny - --format geojson", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    out, errors = process.communicate(Path("a.png").read_bytes())
    assert (errors, len(json.loads(out)["features"])) == (b"", 1)


def test_io_writes_curves():
    curves = fe.trace(DISC)
    fe.io.write(Path("b.SVG"), curves)
    fe.io.write("b.geojson", curves)
    assert Path("b.SVG").read_text(encoding="utf-8") == curves.to_svg()
    assert Path("b.geojson").read_text(encoding="utf-8") == curves.to_geojson()
    with pytest.raises(ValueError, match=r"curves need a \.svg"):
        fe.io.write("b.png", curves)
    with pytest.raises(ValueError, match="takes curves"):
        fe.io.write("b.svg", DISC)


@pytest.mark.parametrize("invert", [False, True])
def test_python_gives_the_commands_svg(run, rng, invert):
    image = scenes.disc(rng, 3, side=400, blur=5)[0]
    save("soft.png", image=image)
    run("auto soft.png -o out.svg", *(["--invert"] if invert else []))
    declaration, mark, *drawing = Path("out.svg").read_text(encoding="utf-8").splitlines()
    curves = fe.trace(image, edges=fe.auto_edges(image), value_range="auto")
    text = curves.to_svg(title="soft.png", smooth=True, invert=invert)
    assert text.splitlines() == [declaration, *drawing]
    assert mark.startswith("<!-- Made by fuzzyedge")
    assert text != curves.to_svg(title="soft.png", invert=invert)


@pytest.mark.parametrize("epsg", [4326, 32633])
def test_python_gives_the_commands_geojson(run, epsg):
    transform = rasterio.Affine(0.001, 0, 15, 0, -0.001, 50)
    with rasterio.open("map.tif", "w", "GTiff", 120, 90, 1, epsg, transform, "uint8") as file:
        file.write(DISC, 1)
    run("canny map.tif -o out.geojson")
    found = load("out.geojson")
    del found["comment"], found["name"]
    curves = fe.trace(DISC, edges=fe.canny(DISC))
    assert found == json.loads(curves.to_geojson(transform=transform, epsg=epsg))
    assert list(found) == ["type", "crs", "features"]


@pytest.mark.parametrize(
    ("method", "options", "error", "reason"),
    [
        ("to_geojson", {"epsg": 4326}, ValueError, "epsg needs a transform"),
        ("to_geojson", {"epsg": "EPSG:4326"}, TypeError, "epsg"),
        ("to_svg", {"smooth": "yes"}, TypeError, "smooth"),
    ],
)
def test_a_wrong_keyword_is_named(method, options, error, reason):
    with pytest.raises(error, match=reason):
        getattr(fe.trace(DISC), method)(**options)


def test_a_soft_noisy_edge_gives_a_calm_line(run, rng):
    image, center, radius = scenes.disc(rng, 3, side=400, blur=5)
    save("soft.png", image=image)
    run("auto soft.png -o out.svg")
    points = points_of(ElementTree.parse("out.svg").getroot()) - 0.5
    assert fe.trace(image).length.sum() > 1.1 * 2 * np.pi * radius
    assert shapely.LinearRing(points).length == pytest.approx(2 * np.pi * radius, rel=0.02)
    assert abs(np.hypot(*(points - center).T) - radius).max() < 2
