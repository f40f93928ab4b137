import json

import numpy as np
import pytest
from PIL import Image


@pytest.fixture(autouse=True)
def _folders(here):
    picture, truth = np.zeros((2, 200, 200), np.uint8)
    picture[:, 100:], truth[:, 100] = 120, 255
    for folder, plane in (("pictures", picture), ("truths", truth)):
        (here / folder).mkdir()
        for name in ("a.png", "b.png"):
            Image.fromarray(plane).save(here / folder / name)


def test_a_folder_of_maps(run):
    assert run("evaluate truths truths --thresholds 1").out.splitlines() == [
        "2 images, 1 threshold",
        "ODS  1.0000  at the threshold 0.500",
        "OIS  1.0000",
        "AP   0.0000",
        "FOM  1.0000  Pratt's figure of merit",
    ]


@pytest.mark.parametrize(
    ("detector", "ods"),
    [
        ("adaptive", 1),
        ("adaptive --preset quality", 1),
        ("adaptive --threshold 1", 0),
        ("cfed --smooth --no-despeckle", 1),
        ("cfed --hi 300", 0),
        ("rules", 1),
        ("auto", 1),
        ("canny --blur 3", 1),
        ("canny --low 900 --high 999", 0),
    ],
)
def test_a_detector_with_its_flags(run, detector, ods):
    scores = json.loads(run("evaluate pictures truths --json --detector", detector).out)
    assert scores["ods"] == pytest.approx(ods, abs=0.01)
    assert list(scores["images"]) == ["a.png", "b.png"]
    assert len(scores["precision"]) == 30


def test_the_commands_own_drawings(run):
    run("adaptive pictures -o drawings --graded")
    assert "invert" in run("evaluate drawings truths", status=1).errors[0]
    assert "ODS  1.0000" in run("evaluate drawings truths --invert").out


def test_the_plot(run):
    run("evaluate truths truths --plot curve.png")
    with Image.open("curve.png") as plot:
        assert plot.size == (600, 600)
    for _ in range(2):  # an earlier plot among the truths belongs to no image
        run("evaluate pictures truths --detector cfed --plot truths/curve.png")


def test_a_missing_truth_and_a_wrong_size_are_named(run, here):
    Image.new("L", (20, 30)).save("pictures/c.png")
    call = "evaluate pictures truths --detector cfed"
    assert run(call, status=1).errors == ["fuzzyedge: truths has no truth for c.png"]
    Image.new("L", (30, 20)).save("truths/c.png")
    (line,) = run(call, status=1).errors
    assert "c.png has the shape (30, 20), but its truth has (20, 30)" in line


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--detector", "sobel"], "must be one of fine"),
        (["--detector", ""], "must be one of fine"),
        (["--detector", "adaptive --preset best"], "preset must be"),
        (["--detector", "adaptive --hi 3"], "--hi"),
        (["--detector", "cfed", "--invert"], "--invert"),
        (["--thresholds", "0"], "--thresholds must be"),
        (["--tolerance", "4"], "--tolerance must be"),
        (["--plot", "curve.doc"], "--plot must end in"),
        (["--plot", "nowhere/curve.png"], "no folder nowhere"),
        (["--plot", "truths/a.png"], "would overwrite"),
        (["--plot", "pictures/b.png"], "would overwrite"),
    ],
)
def test_wrong_calls(run, flags, message):
    (line,) = run("evaluate pictures truths", *flags, status=2).errors
    assert message in line
