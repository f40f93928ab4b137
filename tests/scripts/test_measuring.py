import numpy as np
import pytest

from scripts.measuring import caliper, ellipses, objects, segments
from scripts.measuring.common import count_matches, detection_scores
from tests.measure.scenes import box, photograph


def test_matches_are_one_to_one():
    counts = count_matches(np.array([[0.9, 0], [0.85, 0], [0, 0.7]]), 0.8)
    assert counts.tolist() == [1, 3, 2]
    assert detection_scores([counts]) == {"F": "0.400", "Precision": "0.333", "Recall": "0.500"}


def test_overlaps_of_ellipses_and_of_labels():
    found = np.array([[9, 9, 8, 4, 0.3], [9, 9, 4, 4, 0], [50, 9, 8, 4, 0]])
    np.testing.assert_allclose(ellipses.overlaps(found, found[:1]), [[1], [0.5], [0]], atol=0.02)
    shares = objects.overlaps(np.array([[3, 3, 3, 0]]), np.array([[1, 1, 2, 2]]))
    np.testing.assert_allclose(shares, [[2 / 3, 1 / 4]])


@pytest.mark.parametrize(("other", "share"), [((10, 51, 90, 51), 1), ((10, 52, 90, 52), 0)])
def test_only_a_near_segment_repeats(other, share):
    errors = segments.repeats(np.array([[10, 50, 90, 50]]), np.array([other]), np.eye(3), (99, 99))
    assert (len(errors), np.mean(errors == 1)) == (160, share)


def test_the_sides_of_a_box_repeat():
    table = segments.score([photograph(box(80, 80, 90, 60, 0.3))], {"ours": segments.ours}, 1)
    assert table.rows["ours"]["Share that repeats"] == "100.0%"
    assert float(table.rows["ours"]["Error, RMS"]) < 0.05


def test_bars_are_measured_to_a_fiftieth_of_a_pixel():
    *errors, _ = caliper.score(30).rows["`caliper`"].values()
    assert max(map(float, errors)) <= 0.02


def test_ellipses_are_found_on_the_targets(data_folder):
    assert (data_folder / "targets").is_dir()
    assert float(ellipses.targets({"ours": ellipses.ours}, 1).rows["ours"]["F"]) >= 0.975


def test_both_circles_of_every_washer_are_found(data_folder):
    assert (data_folder / "washers").is_dir()
    errors = ellipses.washers({"ours": ellipses.ours}).rows["ours"].values()
    assert np.less([float(error) for error in errors], [10.5, 3.5, 14, 17.5]).all()


def test_nuclei_are_counted(data_folder):
    assert (data_folder / "nuclei").is_dir()
    assert float(objects.nuclei({"ours": objects.ours}, 1).rows["ours"]["F"]) >= 0.8
