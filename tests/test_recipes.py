"""The programs of docs/recipes.md run as they stand, and give the right answers."""

import os
import re
import subprocess
import sys
from pathlib import Path

import cv2
import dask.callbacks
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import fuzzyedge as fe
from scripts import scenes
from tests.cli.support import here  # noqa: F401  (pytest finds fixtures by name)
from tests.files.video.clips import moving

pytestmark = pytest.mark.usefixtures("here")
PAGE = (Path(__file__).parent.parent / "docs" / "recipes.md").read_text(encoding="utf-8")
CAMERA, SCANNER, PARTS, CONTROLNET, XARRAY = re.findall(r"^```python\n(.*?)^```", PAGE, re.S | re.M)


def run(program, name="recipe"):
    exec(compile(program, "recipes.md", "exec"), names := {"__name__": name})
    return names


def test_camera_loop(monkeypatch):
    """A clip stands for the camera, and a list for the window."""
    gray = moving()
    fe.io.write_frames("camera.mkv", rgb := np.stack([gray, gray[:, ::-1], ~gray], axis=-1))
    capture, shown = cv2.VideoCapture, []
    monkeypatch.setattr(cv2, "VideoCapture", lambda _: capture("camera.mkv"))
    monkeypatch.setattr(cv2, "waitKey", lambda _: -1)
    monkeypatch.setattr(cv2, "imshow", lambda _, image: shown.append(image.copy()))
    run(CAMERA)
    assert_array_equal(shown, fe.cfed(rgb, smooth=True, dtype=np.uint8), strict=True)


@pytest.mark.parametrize("ground", ["coffee", "chelsea", "rocket"])
def test_document_scanner(rng, ground):
    photo, corners = scenes.page_on(getattr(data, ground)(), rng)
    fe.io.write("page.jpg", photo)
    assert_allclose(run(SCANNER, "__main__")["corners"], corners, atol=1)
    margin = fe.io.read("scan.png")[30:90, 60:-60].mean(axis=-1)
    assert margin.min() > 110  # it is all paper


def test_scanner_on_a_large_photograph(rng):
    photo, corners = scenes.page_on(data.coffee(), rng)
    found = run(SCANNER)["page_corners"](cv2.resize(photo, None, fx=4, fy=4))
    assert_allclose(found, 4 * corners + 1.5, atol=4)


def test_scanner_without_a_page():
    fe.io.write("page.jpg", np.zeros((50, 50), np.uint8))
    with pytest.raises(SystemExit, match="no page"):
        run(SCANNER, "__main__")


def test_a_single_part_keeps_its_hole(capsys):
    photo = np.full((120, 150), 200, np.uint8)
    photo[30:90, 25:125], photo[50:70, 50:80] = 40, 200
    fe.io.write("parts.png", photo)
    run(PARTS)
    *_, length, width, area = map(float, re.findall(r"[\d.]+", capsys.readouterr().out))
    assert (length, width, area) == pytest.approx((10, 6, 54), rel=0.005)


@pytest.mark.parametrize("condition", scenes.PART_CONDITIONS)
def test_measuring_parts(rng, capsys, condition):
    photo, truth = scenes.parts(rng, **scenes.PART_CONDITIONS[condition])
    fe.io.write("parts.png", photo)
    run(PARTS)
    rows = np.array([re.findall(r"[\d.]+", line) for line in capsys.readouterr().out.splitlines()])
    found = rows.astype(float)
    assert len(found) == len(truth)
    for center, area in truth:
        nearest = np.linalg.norm(found[:, :2] - center, axis=1).argmin()
        assert found[nearest, -1] == pytest.approx(area / 100, rel=0.05)


@pytest.fixture
def _photos(here):  # noqa: F811
    Path("photos").mkdir()
    for name in ("astronaut", "camera", "coffee", "rocket"):
        fe.io.write(f"photos/{name}.jpg", getattr(data, name)())


@pytest.mark.usefixtures("_photos")
def test_controlnet_conditioning():
    samples = list(run(CONTROLNET)["Conditioned"]("photos"))
    assert [rgb.shape for rgb, _ in samples] == [(512, 512, 3)] * 4
    assert_array_equal(samples[0][0], fe.io.read("photos/astronaut.jpg"))
    for rgb, edges in samples:
        assert edges.any()
        assert_array_equal(edges, cv2.Canny(rgb, 100, 200) > 0, strict=True)


@pytest.mark.usefixtures("_photos")
def test_controlnet_batches():
    pytest.importorskip("torch")
    Path("train.py").write_text(CONTROLNET, encoding="utf-8")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([sys.executable, "train.py"], env=environment, text=True)
    assert printed.splitlines() == ["torch.Size([2, 3, 512, 512])"] * 2


def test_xarray_stays_lazy_and_keeps_its_coordinates():
    values = moving(3, 70, 90).astype("u2") * 39
    coordinates = {
        "time": np.arange("2024-05-01", "2024-05-04", dtype="M8[D]").astype("M8[ns]"),
        "y": ("y", 4e6 - 10 * np.arange(70), {"units": "m"}),
        "x": ("x", 5e5 + 10 * np.arange(90), {"units": "m"}),
    }
    source = xr.DataArray(values, coordinates, ("time", "y", "x"), "reflectance", {"units": "1e-4"})
    source.chunk({"time": 1, "y": 32, "x": 32}).to_zarr("scenes.zarr", consolidated=False)
    lazy_part, storing = XARRAY.rstrip().rsplit("\n", 1)
    computed = []
    with dask.callbacks.Callback(start=computed.append):
        names = run(lazy_part)
        assert computed == []
        exec(storing, names)
        assert computed
    expected = source.copy(data=fe.cfed(values, value_range=(0, 10000))).rename("edges")
    expected.attrs = {}
    xr.testing.assert_identical(xr.open_zarr("edges.zarr", consolidated=False)["edges"], expected)
