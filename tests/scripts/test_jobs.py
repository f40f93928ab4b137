import numpy as np
import pytest

from scripts import jobs


def figures(table, row):
    return [float(cell.rstrip("%")) for cell in table.rows[row].values()]


def test_linking_closes_the_parts():
    table = jobs.parts(1)
    assert figures(table, "`auto_edges`") == [100] * 4
    assert figures(table, "`adaptive_edges` and `link`") == [100] * 4
    assert sum(figures(table, "OpenCV's recipe")) < sum(figures(table, "OpenCV's recipe, tuned"))


def test_the_scanner_finds_a_page_on_a_plain_desk(rng):
    image, corners = jobs.scenes.page_on(np.full((9, 9, 3), 60, np.uint8), rng)
    found = jobs.successes([(image, corners), (image, corners + 20)], jobs.scenes.finds_page)
    assert found["`auto_edges`"] == found["OpenCV's recipe, tuned"] == 1
    assert list(jobs.scanner(1).rows) == ["`measure.segments`, by the recipe", *found]


def test_traced_discs_are_finer_than_whole_pixels():
    table = jobs.discs(3)
    assert np.less(figures(table, "`trace`"), [0.04, 0.03, 0.07, 0.03]).all()
    assert figures(table, "`findContours` on OpenCV's recipe")[0] == pytest.approx(0.3, abs=0.06)


def test_a_radius_is_fitted_to_an_arc():
    turns = np.linspace(0, 2, 9)
    assert jobs.fitted_radius(7 * np.c_[np.cos(turns), np.sin(turns)] + 40) == pytest.approx(7)
