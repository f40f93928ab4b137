"""What the scores share: the public data, timing, and one-to-one matching."""

import os
import time
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.tables import duration

Method = Callable[[np.ndarray], np.ndarray]
#: A pass of so many seconds is not repeated.
LONG_PASS = 3


def data_files(pattern: str) -> list[Path]:
    paths = sorted(Path(os.environ.get("FUZZYEDGE_DATA", "")).glob(pattern))
    if not paths:
        raise SystemExit(f"set FUZZYEDGE_DATA to a folder that holds {pattern}")
    return paths


def run_timed(
    methods: dict[str, Method], images: Sequence[np.ndarray], passes: int
) -> list[tuple[str, list[np.ndarray], str]]:
    """Each method's name, its results, and the mean over the pictures of its least CPU time.

    The methods take turns, so that a change in the machine's speed meets them all.
    """
    results = {name: [None] * len(images) for name in methods}
    seconds = {name: np.full(len(images), np.inf) for name in methods}
    for attempt, (name, method) in product(range(passes), methods.items()):
        if attempt and seconds[name].sum() > LONG_PASS:
            continue
        for number, image in enumerate(images):
            start = time.process_time()
            results[name][number] = method(image)
            seconds[name][number] = min(seconds[name][number], time.process_time() - start)
    return [(name, results[name], duration(seconds[name].mean())) for name in methods]


def count_matches(overlaps: np.ndarray, least: float) -> np.ndarray:
    """How many are matched one to one, found and true, given the overlap of every pair."""
    is_match = overlaps >= least
    return np.array(
        [is_match[linear_sum_assignment(is_match, maximize=True)].sum(), *is_match.shape]
    )


def detection_scores(counts: Sequence[np.ndarray]) -> dict[str, str]:
    """Scores over all the pictures together, from each one's `count_matches`."""
    matched, found, true = np.sum(counts, axis=0)
    return {
        "F": f"{2 * matched / (found + true):.3f}",
        "Precision": f"{matched / max(found, 1):.3f}",
        "Recall": f"{matched / true:.3f}",
    }


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
