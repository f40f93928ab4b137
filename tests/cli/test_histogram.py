import sys

import numpy as np
import pytest

from fuzzyedge.io import read
from tests.cli.support import files, save

TARGET_COLOR, CROSSOVER_COLOR = (0xE6, 0x9F, 0x00), (0xCC, 0x79, 0xA7)


def shows(path, color):
    return bool((np.abs(read(path).astype(int) - color).max(axis=-1) < 12).any())


@pytest.mark.parametrize(
    ("words", "target", "crossovers"),
    [
        ("", False, True),
        ("--style stem --target two-mode --crossovers none", True, False),
        ("--style line --bins 64 --means 0.3 0.6 --crossovers 80 160", True, True),
    ],
)
def test_the_chart_shows_what_was_asked_for(run, words, target, crossovers):
    save("a.png")
    run(f"histogram {words} a.png")
    assert shows("a-histogram.png", TARGET_COLOR) == target
    assert shows("a-histogram.png", CROSSOVER_COLOR) == crossovers


def test_a_folder_with_signed_data_and_nan(run):
    save("in/a.png")
    np.save("in/b.npy", [[-500, np.nan, 900]])
    run("histogram in -o out/ --threads 2")
    assert files("out") == ["a-histogram.png", "b-histogram.png"]


def test_a_wrong_option_writes_nothing(run):
    save("a.png")
    assert "from 0 to 255" in run("histogram a.png --crossovers 300", status=2).errors[0]
    assert files() == ["a.png"]


def test_without_matplotlib_the_extra_is_named(run, monkeypatch):
    save("a.png")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    (line,) = run("histogram a.png", status=1).errors
    assert "'plot' extra" in line
