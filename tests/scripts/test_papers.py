import numpy as np

from fuzzyedge.evaluation._matching import Matcher
from scripts import papers


def test_a_sweep_climbs_to_the_best_threshold_on_either_side():
    truth, rows = np.eye(40, dtype=bool), np.arange(40)[:, None]
    for best in (7, 15):

        def detect(image, threshold, best=best):
            return truth & (rows >= 4 * abs(papers.THRESHOLDS.index(threshold) - best))

        sweep = papers.Sweep(detect, [truth], [Matcher([truth])])
        assert (sweep.best_step(), sweep(best)) == (best, 1)


def test_a_width_loses_only_the_strongest_edges():
    steps = np.tile(np.repeat(np.uint8([100, 0, 255]), 10), (20, 1))
    assert [papers.lost_to_width([steps], 45, w) for w in (256, 1000)] == [0.5, 0]
