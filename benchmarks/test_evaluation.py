"""How long it takes to score a detector on BSDS500."""

from functools import partial

import pytest

import fuzzyedge as fe
from benchmarks.footage import public_data
from fuzzyedge.evaluation import evaluate

IMAGES = 20


def test_evaluator(measure):
    folders = [public_data("bsds500", kind, "val") for kind in ("images", "groundTruth")]
    if not all(folders):
        pytest.skip("FUZZYEDGE_DATA has no BSDS500")
    images, truths = (sorted(folder.iterdir())[:IMAGES] for folder in folders)
    call = partial(evaluate, images, truths, detector=fe.detectors.adaptive.strength, threads=2)
    title = f"Scoring {IMAGES} images at 30 thresholds, on two threads"
    measure(title, "`adaptive.strength`", "`evaluate`", call, rounds=1)
