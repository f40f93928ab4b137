import io
import sys
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

from fuzzyedge import canny, measure, plot, trace, transforms
from fuzzyedge.detectors import competitive, regions
from fuzzyedge.fuzzy import Variable, sigma
from tests.support import ARRAYS

PHOTO = ARRAYS["photo"]
BOX = np.zeros((40, 60), np.uint8)
BOX[5:20, 10:30], BOX[30:] = 200, 90
BOX_AND_LINE = trace(BOX, edges=canny(BOX))


@pytest.fixture
def ax():
    return Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("style", "bins", "heights"),
    [
        ("bar", 256, lambda ax: ax.patches[0].get_data().values),
        ("bar", 25, lambda ax: [bar.get_height() for bar in ax.patches]),
        ("stem", 25, lambda ax: ax.lines[0].get_ydata()),
        ("line", 256, lambda ax: ax.lines[0].get_ydata()),
    ],
)
def test_each_style_draws_the_counts(ax, style, bins, heights):
    assert plot.histogram(PHOTO, style=style, bins=bins, ax=ax) is ax
    np.testing.assert_array_equal(heights(ax), transforms.histogram(PHOTO, bins=bins))


def test_crossovers_stand_at_the_images_own_values(ax):
    plot.histogram(PHOTO * np.uint16(257), ax=ax)
    places = [line.get_xdata()[0] for line in ax.lines]
    np.testing.assert_allclose(places, 257 * regions.find_crossovers(PHOTO))


def test_a_target_has_the_same_area_as_each_colours_histogram(ax):
    color = np.dstack([PHOTO] * 3)
    plot.histogram(color, style="line", bins=64, crossovers=None, target=np.ones(8), ax=ax)
    assert legend(ax) == ["red", "green", "blue", "target"]
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), PHOTO.size / 64)


def test_a_spike_does_not_flatten_the_rest(ax):
    image = np.r_[np.zeros(5000), np.arange(100).repeat(10)].astype(np.uint8)
    plot.histogram(image, crossovers=None, ax=ax)
    assert ax.get_ylim() == (0, 15)
    assert "5,010" in ax.get_ylabel()


def test_curves_of_functions_and_of_values(ax):
    curves = {"gamma": partial(transforms.adjust, gamma=2), "table": [0, 1, 0]}
    plot.curve(curves, ax=ax)
    x, y = ax.lines[1].get_data()
    np.testing.assert_allclose(y, x**2)
    assert ax.lines[2].get_xydata().tolist() == [[0, 0], [0.5, 1], [1, 0]]
    assert legend(ax) == list(curves)


def test_a_curve_that_depends_on_the_image(ax):
    plot.curve(transforms.equalize, image=np.array([[51, 51, 51, 102]], np.uint8), ax=ax)
    np.testing.assert_allclose(ax.lines[1].get_xydata(), [[0.2, 191 / 255], [0.4, 1]])


def test_memberships_show_names_as_plain_text(ax):
    variable = Variable(r"$\cost$", (0, 50), **{"_low": ~sigma(0, 50), r"$\x$": sigma(0, 50)})
    plot.memberships(variable, ax=ax)
    z, grades = ax.lines[1].get_data()
    np.testing.assert_allclose(grades, z / 50)
    assert legend(ax) == list(variable.sets)
    ax.figure.savefig(io.BytesIO())


def test_classes_pass_their_options_on(ax):
    plot.classes(PHOTO, hi=20, ax=ax)
    np.testing.assert_array_equal(ax.images[0].get_array(), competitive.classify(PHOTO, hi=20))
    assert len(legend(ax)) == 6


def test_traced_curves_lie_over_their_picture(ax):
    assert plot.curves(BOX_AND_LINE, image=BOX, ax=ax) is ax
    line, box = (lines.get_paths()[0].vertices for lines in ax.collections)
    np.testing.assert_array_equal(line[:-2], BOX_AND_LINE[0].points)
    np.testing.assert_array_equal(box[:-1], np.vstack([BOX_AND_LINE[1].points, box[:1]]))
    assert ax.images[0].get_extent() == [*ax.get_xlim(), *ax.get_ylim()] == [-0.5, 59.5, 39.5, -0.5]
    assert legend(ax) == ["1 open", "1 closed"]


DISC = np.clip(20.5 - np.hypot(*np.ogrid[-25:25, -30:40]), 0, 1)  # about (30, 25), of radius 20
PROBE = (2, 25), (60, 25)


@pytest.mark.parametrize("image", [DISC, None], ids=["on the picture", "alone"])
@pytest.mark.parametrize(
    ("find", "count", "dots", "has_circle"),
    [
        (lambda: measure.ellipses(DISC), "1 ellipse", [(30, 25)], True),
        (lambda: measure.ellipses(DISC)[0], "1 ellipse", [(30, 25)], True),
        (lambda: measure.ellipses(DISC)[:0], "0 ellipses", np.empty((0, 2)), False),
        (lambda: measure.objects(DISC), "1 object", [(30, 25)], True),
        (lambda: measure.objects(DISC).table, "1 object", [(30, 25)], False),
        (lambda: measure.caliper(DISC, *PROBE), "2 steps", [(10, 25), (50, 25)], False),
        (lambda: measure.caliper(DISC, *PROBE, pairs=True), "1 pair", [(30, 25)], True),
    ],
)
def test_measurements(ax, image, find, count, dots, has_circle):
    plot.curves(find(), image=image, ax=ax)
    assert legend(ax) == [count]
    np.testing.assert_allclose(ax.lines[0].get_xydata(), dots, atol=0.1)
    points = [path.vertices[:-1] for lines in ax.collections for path in lines.get_paths()]
    assert len(points) == has_circle
    if has_circle:
        np.testing.assert_allclose(np.hypot(*(points[0] - (30, 25)).T), 20, atol=0.15)
        assert ax.get_xlim()[1] > 50
        assert ax.get_ylim()[0] > 45


def test_segments_run_between_their_ends(ax):
    table = measure.segments(BOX)
    plot.curves(table, image=BOX, ax=ax)
    (path,) = ax.collections[0].get_paths()
    drawn = path.vertices.reshape(-1, 8)[:, :4]
    assert list(map(tuple, drawn)) == table[["x1", "y1", "x2", "y2"]].tolist()
    assert legend(ax) == [f"{len(table)} segments"]


def test_many_curves_share_a_path_and_none_is_cut_or_joined(ax, rng):
    curves = trace(np.zeros((150, 150)), edges=rng.random((150, 150)) < 0.4)
    plot.curves(curves, color="red", ax=ax)
    paths = [path.vertices for lines in ax.collections for path in lines.get_paths()]
    assert 2 < len(paths) < len(curves) / 100
    drawn = sum(np.nansum(np.hypot(*np.diff(path, axis=0).T)) for path in paths)
    assert drawn == pytest.approx(curves.length.sum())
    assert ax.get_legend() is None


@pytest.mark.parametrize(
    "image",
    [
        BOX / 200,
        BOX * np.int16(10) - 1000,
        np.dstack([BOX * np.uint16(16)] * 3),
        np.where(BOX == 90, np.nan, BOX),
        np.ma.masked_equal(np.where(BOX == 90, -9999.0, BOX), -9999),
    ],
)
def test_a_picture_in_any_range_is_shown_from_black_to_white(ax, image):
    plot.curves(BOX_AND_LINE[:0], image=image, ax=ax).figure.savefig(io.BytesIO(), dpi=20)
    shown = ax.images[0].get_array()
    assert (shown[0, 0].max(), shown[10, 20].min()) == (0, 1)


def test_without_axes_a_new_figure_is_made():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    ax = plot.memberships(sigma(2, 3), universe=(0, 5))
    assert ax.figure is pyplot.gcf()
    assert legend(ax) == ["sigma(2, 3)"]
    pyplot.close()


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        plot.curve([0, 1])


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (lambda: plot.histogram(PHOTO, style="pie"), ValueError, "'bar', 'stem', 'line'"),
        (lambda: plot.histogram(PHOTO, crossovers=[300]), ValueError, "from 0 to 255"),
        (lambda: plot.histogram(PHOTO, target=[1, -1]), ValueError, "negative"),
        (lambda: plot.histogram([PHOTO] * 3), ValueError, "one frame"),
        (lambda: plot.classes([PHOTO] * 3), ValueError, "one frame"),
        (lambda: plot.curve(transforms.histogram), ValueError, "keep the shape"),
        (lambda: plot.curves(BOX), TypeError, "what trace or a function of measure"),
        (lambda: plot.curves(BOX_AND_LINE, image=PHOTO), ValueError, r"shape \(40, 60\)"),
        (lambda: plot.curve(PHOTO), ValueError, "a function or a row"),
        (lambda: plot.memberships(Variable("y", (0, 1), a=1)), TypeError, "Variable that has sets"),
        (lambda: plot.memberships(sigma(0, 1), universe=[1]), ValueError, "two or more"),
    ],
)
def test_mistakes_are_named(mistake, error, message):
    with pytest.raises(error, match=message):
        mistake()
