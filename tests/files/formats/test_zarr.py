"""OME-Zarr's plates and units."""

import os

import pytest
import zarr

import fuzzyedge as fe
from fuzzyedge._files.pages import ReadOptions
from fuzzyedge._files.sources import open_pages
from tests.cli.support import assert_draws
from tests.files.makers import PICTURE


def image_attributes(unit="micrometer"):
    axes = [{"name": name, "type": "space", "unit": unit} for name in "yx"]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [20, 10]}]}
    return {"multiscales": [{"axes": axes, "datasets": [level]}]}


@pytest.mark.parametrize("layout", [{}, {"bioformats2raw.layout": 3}])
@pytest.mark.parametrize("version", [2, 3])
def test_a_plate_or_a_well_names_a_field_that_can_be_drawn(run, version, layout):
    def ome(attributes):
        return {"ome": attributes} if version == 3 else attributes

    described = ome({"plate": {"wells": [{"path": "B/3"}]}, **layout})
    plate = zarr.create_group("a.zarr", zarr_format=version, attributes=described)
    well = plate.create_group("B/3", attributes=ome({"well": {"images": [{"path": "1"}]}}))
    well.create_group("1", attributes=ome(image_attributes())).create_array("0", data=PICTURE)
    for kind, path in (("plate", "a.zarr"), ("well", "a.zarr/B/3")):
        (line,) = run(f"cfed {path} -o b.png", status=1).errors
        assert f"OME-Zarr {kind}; name one of its fields" in line
        assert os.path.samefile(line.split()[-1], "a.zarr/B/3/1")
    run("cfed a.zarr/B/3/1 -o b.png")
    assert_draws("b.png", fe.cfed(PICTURE))


@pytest.mark.parametrize(
    ("unit", "millimeters"),
    [("angstrom", 1e-7), ("picometer", 1e-9), ("kilometer", 1e6), ("foot", 304.8)],
)
def test_a_unit_is_known_and_suits_every_output(run, unit, millimeters):
    group = zarr.create_group("a.zarr", attributes={"ome": image_attributes(unit)})
    group.create_array("0", data=PICTURE)
    with open_pages("a.zarr", ReadOptions()) as pages:
        assert pages.metadata.pixel_size == pytest.approx(
            (10 * millimeters, 20 * millimeters), 1e-9, 0
        )
    for suffix in ("png", "jpg", "bmp", "dcm", "svg", "tif"):
        run(f"canny a.zarr -o b.{suffix}")
    if unit != "picometer":  # A TIFF's resolution has 32 bits.
        with open_pages("b.tif", ReadOptions()) as pages:
            assert pages.metadata.pixel_size[0] == pytest.approx(10 * millimeters, 1e-6, 0)
