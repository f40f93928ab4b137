"""The sheet holds the picture and every drawing, with labels."""

import cv2
import numpy as np
import pytest

import fuzzyedge as fe
from fuzzyedge.cli._commands.detectors import DETECTORS
from fuzzyedge.io import read
from tests.cli.support import files, save
from tests.files.makers import PICTURE

PHOTO = np.tile(PICTURE, (2, 3))


def holds(sheet, panel):
    panel = np.where(panel, 0, 255).astype(np.uint8) if panel.dtype == bool else panel
    gray = np.ascontiguousarray(sheet[..., 0])
    left, top = cv2.minMaxLoc(cv2.matchTemplate(gray, panel, cv2.TM_SQDIFF))[2]
    return np.array_equal(gray[top : top + len(panel), left : left + panel.shape[1]], panel)


def labels(result):
    return [line.split(": ")[1] for line in result.out.splitlines()]


def test_every_detector_and_its_time(run):
    save("a.png", image=PHOTO)
    result = run("compare a.png -v")
    assert labels(result) == list(DETECTORS)
    assert result.out.count(" ms, ") == len(DETECTORS)
    sheet = read("a-compare.png")
    assert holds(sheet, PHOTO)
    assert all(holds(sheet, detector.load()(PHOTO)) for detector in DETECTORS.values())
    assert sheet[10:45, 10:60].min() < 60  # the first label's ink


def test_a_sweep(run):
    save("a.png", image=PHOTO)
    result = run("compare a.png --sweep hi=20,60 --sweep smooth=on -v -o sheet.png")
    assert labels(result) == ["cfed --hi 20 --smooth", "cfed --hi 60 --smooth"]
    for hi, shown in ((20, True), (60, True), (40, False)):
        assert holds(read("sheet.png"), fe.cfed(PHOTO, hi=hi, smooth=True)) == shown


def test_lists_within_a_sweep(run):
    save("a.png")
    result = run("compare a.png --sweep crossovers=50:120,90 -v")
    assert labels(result) == ["regions --crossovers 50,120", "regions --crossovers 90"]


@pytest.mark.parametrize("shape", [(1, 1), (3, 5000), (2100, 1500)])
def test_any_size_and_range_gives_a_sheet_for_a_screen(run, shape):
    np.save("a.npy", np.resize(PICTURE, shape) - np.int16(99))
    run("compare a.npy --detector cfed")
    assert 240 < max(read("a-compare.png").shape) < 2500


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("hi", "OPTION=A,B"),
        ("hi=20,x", "expected a number"),
        ("hi=2", "lo must be below hi"),
        ("size=3", "no detector has size"),
        ("threshold=0.1,0.2", "--detector"),
        ("hi=20 --detector rules", "it has threshold"),
        ("thin=maybe", "on or off"),
        ("hi=" + "9," * 99 + "9", "a sheet holds"),
    ],
)
def test_a_wrong_sweep(run, words, reason):
    save("a.png")
    (line,) = run(f"compare a.png --sweep {words}", status=2).errors
    assert reason in line
    assert files() == ["a.png"]
