import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy.io import savemat

import fuzzyedge as fe
from fuzzyedge.evaluation import evaluate, figure_of_merit, read_truth


def columns(**strengths):
    """A 300×400 map, whose matches reach 3.75 pixels, with lines such as ``x100=0.5``."""
    plane = np.zeros((300, 400))
    for name, strength in strengths.items():
        plane[:, int(name[1:])] = strength
    return plane


LINE = columns(x100=1) > 0


def save_mat(path, *people):
    cells = np.empty((1, len(people)), object)
    cells[0] = [{"Boundaries": person.astype(np.uint8)} for person in people]
    savemat(path, {"groundTruth": cells})


@pytest.fixture
def folders(tmp_path):
    maps, truths = tmp_path / "maps", tmp_path / "truths"
    for folder in (maps, truths):
        folder.mkdir()
        Image.fromarray(LINE).save(folder / "a.png")
    return maps, truths


def test_the_official_check(data_folder):
    check = data_folder / "bsds500" / "check"
    scores = evaluate(check / "png", check / "groundTruth", thresholds=5)
    official = np.loadtxt(check / "eval_bdry.txt")
    found = scores.threshold, scores.ods, scores.ois, scores.ap
    assert found == pytest.approx(official[[0, 3, 6, 7]], abs=0.003)
    assert scores.f == pytest.approx(np.loadtxt(check / "eval_bdry_thr.txt")[:, 3], abs=0.003)
    each = np.loadtxt(check / "eval_bdry_img.txt")[:, 4]
    assert list(scores.images.values()) == pytest.approx(each, abs=0.003)


@pytest.mark.parametrize(
    ("strength", "precision", "recall"),
    [
        (columns(x103=1), 1, 1),
        (columns(x104=1), 0, 0),
        (columns(x98=1, x102=1), 0.5, 1),
        (columns(), 0, 0),
    ],
    ids=["near", "too-far", "one-to-one", "blank"],
)
def test_matching(backend, strength, precision, recall):
    scores = evaluate([strength], [LINE], thresholds=1)
    assert (scores.precision.item(), scores.recall.item()) == (precision, recall)


def test_a_map_is_thinned_and_a_truth_is_not():
    thick = columns(x99=1, x100=1, x101=1)
    assert evaluate([thick], [LINE]).ods > 0.99
    scores = evaluate([LINE], [thick], thresholds=1)
    assert (scores.precision.item(), scores.recall.item()) == (1, 1 / 3)


def test_a_map_that_is_over_half_edges_is_scored_like_any_other(rng):
    busy = rng.random(LINE.shape) < 0.6
    expected = evaluate([busy], [LINE], detector=np.asarray, thresholds=1).ods
    scores = evaluate([LINE, busy], [LINE] * 2, thresholds=1)
    assert scores.images == {0: 1, 1: expected}
    assert evaluate([~LINE, ~busy], [LINE] * 2, thresholds=1, invert=True).images == scores.images
    with pytest.warns(UserWarning, match="the map is mostly edges") as caught:
        assert evaluate([busy], [LINE], thresholds=1).ods == expected
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match="2 of 3 maps are mostly edges.*use invert"):
        evaluate([~LINE, busy, LINE], [LINE] * 3, thresholds=1)


def test_recall_sums_over_people_and_precision_takes_anyone():
    people = [columns(x100=1), columns(x100=1, x200=1), columns(x300=1)]
    scores = evaluate([columns(x100=1, x200=1, x20=1)], [people], thresholds=1)
    assert (scores.recall.item(), scores.precision.item()) == pytest.approx((3 / 4, 2 / 3))


def test_ods_ois_and_ap():
    maps = [columns(x100=0.8, x200=0.3), columns(x100=0.3)]
    scores = evaluate(maps, [LINE, LINE], thresholds=[0.5, 0.3])
    assert scores.thresholds.tolist() == [0.3, 0.5]
    assert scores.f == pytest.approx([0.8, 2 / 3])
    # A fifth of the way between them, recall is 0.9 and precision is 11 / 15.
    assert (scores.ods, scores.threshold, scores.ois) == pytest.approx((198 / 245, 0.34, 1))
    assert scores.ap == pytest.approx(0.51 * (1 + 2 / 3) / 2)
    assert scores.images == {0: 1, 1: 1}
    assert scores.merit == pytest.approx(0.75, abs=0.001)


@pytest.mark.parametrize(
    "line",
    [np.uint8(153), np.uint16(39321), np.float32(0.6), 153],
    ids=lambda value: type(value).__name__,
)
def test_any_dtype_is_on_the_same_scale(line):
    scores = evaluate([LINE * np.array([line])], [LINE], thresholds=[0.59, 0.61])
    assert scores.recall.tolist() == [1, 0]


def test_zeros_and_ones_are_a_binary_map():
    assert evaluate([LINE.astype(np.uint8)], [LINE.astype(np.uint8)]).ods == 1


def test_dark_lines_need_invert_and_then_score_alike():
    drawing = np.where(LINE, 204, 255).astype(np.uint8)
    with pytest.raises(ValueError, match="use invert"):
        evaluate([drawing], [LINE])
    assert evaluate([drawing], [LINE], invert=True, thresholds=[0.2, 0.21]).recall.tolist() == [
        1,
        0,
    ]


def test_a_detector_on_any_thread_count(rng, capsys):
    images = rng.integers(0, 60, (4, 300, 400), np.uint8)
    images[..., 101:] += 150
    detector = fe.detectors.competitive.strength
    one = evaluate(images, [LINE] * 4, detector=detector, thresholds=3, threads=1)
    assert not capsys.readouterr().err
    three = evaluate(images, [LINE] * 4, detector=detector, thresholds=3, threads=3, progress=True)
    assert "/4" in capsys.readouterr().err
    assert one.images == three.images
    assert one.ods == three.ods > 0.9


def test_folders_pair_by_name_and_pass_over_other_files(folders):
    maps, truths = folders
    Image.fromarray(LINE).convert("RGB").save(maps / "b.2-edges.PNG")
    save_mat(truths / "b.2.mat", LINE, columns(x300=1))
    save_mat(truths / "unused.mat", LINE)
    for name in ("Thumbs.db", "._a.png", "notes.txt"):
        (maps / name).write_text("not an image")
    assert evaluate(maps, str(truths)).images == pytest.approx({"a.png": 1, "b.2-edges.PNG": 2 / 3})
    assert evaluate(maps / "a.png", truths / "b.2.mat").ods == pytest.approx(2 / 3)


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA"])
@pytest.mark.parametrize("dark", [False, True])
def test_masks_in_any_mode_and_polarity(tmp_path, mode, dark):
    Image.fromarray(LINE ^ dark).convert(mode).save(tmp_path / "truth.png")
    np.testing.assert_array_equal(read_truth(tmp_path / "truth.png"), [LINE])


def test_faults_in_folders_name_the_file(folders):
    maps, truths = folders
    Image.fromarray(LINE.T).save(maps / "b.png")
    with pytest.raises(ValueError, match=r"truths has no truth for b\.png"):
        evaluate(maps, truths)
    (truths / "b.mat").write_bytes(b"MATLAB" * 40)
    with pytest.raises(ValueError, match=r"b\.mat is not a BSDS truth"):
        evaluate(maps, truths)
    save_mat(truths / "b.mat", LINE)
    with pytest.raises(ValueError, match=r"b\.png has the shape \(400, 300\).*\(300, 400\)"):
        evaluate(maps, truths)
    Image.fromarray(LINE).save(maps / "a-edges.png")
    with pytest.raises(ValueError, match=r"a-edges\.png and .*a\.png have the same truth"):
        evaluate(maps, truths)
    with pytest.raises(ValueError, match="holds no images; name a folder in it, such as maps"):
        evaluate(maps.parent, truths)
    with pytest.raises(FileNotFoundError, match="nowhere"):
        evaluate(maps, truths / "nowhere")


@pytest.mark.parametrize(
    ("images", "truths", "options", "error", "message"),
    [
        ([], [], {}, ValueError, "images is empty"),
        (LINE, [LINE], {}, TypeError, "put a single one in a list"),
        ([LINE], [LINE] * 2, {}, ValueError, "each of 1 images needs a truth"),
        ([LINE], ".", {}, TypeError, "truths must be a list"),
        ([LINE * 255.0], [LINE], {}, ValueError, "image 0 must be on 0..1, but .* to 255"),
        ([LINE * np.nan], [LINE], {}, ValueError, "NaN"),
        ([np.dstack([LINE, LINE, ~LINE])], [LINE], {}, ValueError, "one grey map"),
        ([LINE], [[LINE, LINE.T]], {}, ValueError, "masks of one shape"),
        ([LINE], [[]], {}, ValueError, "one or more masks"),
        ([LINE], [columns(x1=1, x2=2)], {}, ValueError, "3 labelled regions"),
        ([LINE * 255.0], [LINE], {"detector": fe.cfed}, ValueError, "image 0: .*value_range"),
        ([LINE], [LINE], {"detector": "cfed"}, TypeError, "detector must be a function"),
        ([LINE], [LINE], {"thresholds": 0}, ValueError, "thresholds"),
        ([LINE], [LINE], {"thresholds": [50]}, ValueError, "thresholds"),
        ([LINE], [LINE], {"tolerance": 2}, ValueError, "tolerance"),
    ],
)
def test_wrong_arguments(images, truths, options, error, message):
    with pytest.raises(error, match=message):
        evaluate(images, truths, **options)


def test_without_scipy_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.ndimage", None)
    with pytest.raises(ImportError, match=r"\[evaluation\]"):
        evaluate([LINE], [LINE])


def test_curves_share_a_plot_and_labels_stay_text():
    axes = Figure().subplots()
    scores = evaluate([columns(x100=0.8, x200=0.3)], [LINE], thresholds=[0.2, 0.5, 0.9])
    for label in ("first", r"$\nonsense$"):
        assert scores.plot(ax=axes, label=label) is axes
    axes.figure.draw_without_rendering()
    assert [line.get_xydata().tolist() for line in axes.lines] == [[[1, 0.5], [1, 1]]] * 2


@pytest.mark.parametrize(
    ("edges", "truth", "expected"),
    [
        (LINE, LINE, 1),
        (columns(x103=255), LINE, 0.5),
        (columns(x100=1, x103=1), LINE, 0.75),
        (LINE, columns(x100=1, x200=1), 0.5),
        (columns(), LINE, 0),
        (LINE, columns(), 0),
        (columns(), columns(), 1),
    ],
)
def test_figure_of_merit(edges, truth, expected):
    assert figure_of_merit(edges, truth) == pytest.approx(expected)


def test_figure_of_merit_options_and_errors():
    assert figure_of_merit(columns(x102=1), LINE, alpha=1) == pytest.approx(0.2)
    with pytest.raises(ValueError, match="threshold it"):
        figure_of_merit(columns(x1=0.2, x2=0.4), LINE)
    with pytest.raises(ValueError, match="edges has the shape"):
        figure_of_merit(LINE.T, LINE)
