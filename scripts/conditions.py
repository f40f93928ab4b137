"""How detectors that nobody tunes bear the dark, haze, a larger size and fresh noise."""

from collections.abc import Callable
from functools import partial

import numpy as np
from tqdm import tqdm

import fuzzyedge as fe
from fuzzyedge.evaluation._matching import Matcher
from fuzzyedge.evaluation._scores import f_measure, rates
from scripts import bsds, scenes
from scripts.contenders import recipe

Detector = Callable[[np.ndarray], np.ndarray]

DETECTORS: dict[str, Detector] = {
    "`fine_edges`": fe.fine_edges,
    '`auto_edges`, "quality"': partial(fe.auto_edges, preset="quality"),
    "`auto_edges`": fe.auto_edges,
    "`adaptive_edges`": fe.adaptive_edges,
    "`cfed(smooth=True)`": partial(fe.cfed, smooth=True),
    "OpenCV's recipe": recipe,
}
CONDITIONS = {
    "As it is": lambda image, rng: image,
    "At night": scenes.at_night,
    "In haze": scenes.in_haze,
    "Five times larger": scenes.enlarged,
}


def at_size(edges: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A pixel of the smaller map is an edge if any that it covers is."""
    (y, x), smaller = edges.nonzero(), np.zeros(shape, bool)
    smaller[y * shape[0] // edges.shape[0], x * shape[1] // edges.shape[1]] = True
    return smaller


def measure_conditions() -> dict[str, list[float]]:
    """For each detector: F in each condition, and then two measures of flicker."""
    rng = np.random.default_rng(1986)
    counts = np.zeros((len(DETECTORS), len(CONDITIONS), 4), np.int64)
    flicker = np.zeros((len(DETECTORS), 2))
    images, truths = bsds.load("val")
    for image, truth in zip(tqdm(images, "conditions", disable=None), truths, strict=True):
        judge = Matcher(list(truth))
        shots = [condition(image, rng) for condition in CONDITIONS.values()]
        twins = [scenes.as_shot(image, 0, 3, rng) for _ in range(2)]
        for number, detect in enumerate(DETECTORS.values()):
            maps = (at_size(detect(shot), image.shape[:2]) for shot in shots)
            counts[number] += [judge.count(judge.canvas.thinned(edges)) for edges in maps]
            first, second = (detect(twin) != 0 for twin in twins)
            flicker[number] += (first ^ second).mean(), (first | second).mean()
    return {
        name: [
            *(float(f_measure(*rates(total))) for total in totals),
            changed / len(images),
            changed / drawn,
        ]
        for name, totals, (changed, drawn) in zip(DETECTORS, counts, flicker, strict=True)
    }
