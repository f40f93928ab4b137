"""The detectors that are compared, and the search for each one's best setting."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from itertools import product

import cv2
import numpy as np
from skimage import feature

import fuzzyedge as fe
from fuzzyedge._core.schedule.threads import default_threads
from fuzzyedge.evaluation._matching import Matcher
from fuzzyedge.evaluation._scores import f_measure, rates

_SCOUTING_IMAGES = 4


@dataclass(frozen=True)
class Contender:
    name: str
    detect: Callable[..., np.ndarray]
    """From an RGB or grey image and a setting to edges."""
    grid: dict[str, Sequence]
    ours: bool = True


def as_gray(image: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image


def recipe(image: np.ndarray, size: int = 5, high: float = 150) -> np.ndarray:
    """What OpenCV's tutorials do."""
    return cv2.Canny(cv2.GaussianBlur(as_gray(image), (size, size), 0), high / 3, high)


def opencv_canny(image, *, high, ratio, sigma=0, color=False):
    image = image if color else as_gray(image)
    if sigma:
        image = cv2.GaussianBlur(image, (0, 0), sigma)
    return cv2.Canny(image, ratio * high, high, L2gradient=True)


def skimage_canny(image, *, high, ratio, sigma):
    return feature.canny(as_gray(image), sigma, ratio * high, high, mode="nearest")


def edge_drawing(image: np.ndarray) -> np.ndarray:
    """EdgeDrawing in its parameter-free mode, on grey. It needs OpenCV's contrib package."""
    detector, parameters = cv2.ximgproc.createEdgeDrawing(), cv2.ximgproc.EdgeDrawing.Params()
    parameters.PFmode = True
    detector.setParams(parameters)
    detector.detectEdges(as_gray(image))
    return detector.getEdgeImage()


def _steps(first: float, last: float, count: int) -> list[int]:
    return sorted({round(value) for value in np.geomspace(first, last, count)})


_SHARES = [0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.15, 0.25, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.995]
_BELIEFS = {"threshold": [value / 100 for value in (*range(2, 50, 2), *range(50, 96, 5))]}
_HEIGHTS = {"hi": _steps(12, 400, 24)}
_CANNY = {"sigma": [1, 1.5, 2, 2.5, 3, 4], "high": _steps(15, 300, 19), "ratio": [0.4, 0.7]}

CONTENDERS = [
    Contender("fine", fe.fine_edges, {"threshold": [value / 20 for value in range(20)]}),
    Contender('auto, "quality"', partial(fe.auto_edges, preset="quality"), _BELIEFS),
    Contender('auto, "fast"', fe.auto_edges, _BELIEFS),
    Contender('adaptive, "quality"', partial(fe.adaptive_edges, preset="quality"), _BELIEFS),
    Contender('adaptive, "fast"', fe.adaptive_edges, _BELIEFS),
    Contender("CFED, smoothed", partial(fe.cfed, smooth=True), _HEIGHTS),
    Contender("CFED", fe.cfed, _HEIGHTS),
    Contender("entropy", fe.entropy_edges, {"threshold": _SHARES, "window": [3, 5, 7]}),
    Contender("regions", fe.region_edges, {"threshold": _SHARES[3:-1], "regions": [2, 3, 5]}),
    Contender("rules", fe.rule_edges, {"threshold": _SHARES[5:]}),
    Contender("OpenCV Canny, blurred", opencv_canny, _CANNY, ours=False),
    Contender("OpenCV Canny, blurred RGB", partial(opencv_canny, color=True), _CANNY, ours=False),
    Contender(
        "OpenCV Canny",
        opencv_canny,
        {"high": _steps(60, 1200, 19), "ratio": _CANNY["ratio"]},
        False,
    ),
    Contender("scikit-image Canny", skimage_canny, _CANNY, ours=False),
]


def score(detect: Callable, images: Sequence[np.ndarray], judges: Sequence[Matcher]) -> float:
    """The F-measure over all the images."""

    def count(image: np.ndarray, matcher: Matcher) -> tuple[int, ...]:
        return matcher.count(matcher.canvas.thinned(detect(image) != 0))

    with ThreadPoolExecutor(default_threads()) as pool:
        counts = list(pool.map(count, images, judges))
    return float(f_measure(*rates(np.sum(counts, axis=0))))


def best_setting(
    contender: Contender, images: Sequence[np.ndarray], judges: Sequence[Matcher]
) -> tuple[float, dict]:
    """Scout the grid on a few images, then climb on more, and at last on all of them."""
    sizes = [len(values) for values in contender.grid.values()]

    def setting(place: tuple[int, ...]) -> dict:
        return {key: row[i] for (key, row), i in zip(contender.grid.items(), place, strict=True)}

    @cache
    def height(place: tuple[int, ...], stride: int) -> float:
        detect = partial(contender.detect, **setting(place))
        return score(detect, images[::stride], judges[::stride])

    def neighbors(place: tuple[int, ...]) -> list[tuple[int, ...]]:
        """A step on one axis, or on two at once, since more blur wants a lower threshold."""
        near = (range(max(i - 1, 0), min(i + 2, n)) for i, n in zip(place, sizes, strict=True))
        steps = {other: np.subtract(other, place) for other in product(*near)}
        return [
            other
            for other, step in steps.items()
            if abs(step).sum() == 1 or step.tolist() in ([1, -1, 0], [-1, 1, 0])
        ]

    stride = max(len(images) // _SCOUTING_IMAGES, 1)
    coarse = product(
        *(range(0, size, 1 if len(images) <= _SCOUTING_IMAGES else 2) for size in sizes)
    )
    summit = max(coarse, key=partial(height, stride=stride))
    for every in (max(stride // 4, 1), 1):
        place = None
        while summit != place:
            place = summit
            summit = max([place, *neighbors(place)], key=partial(height, stride=every))
    return height(summit, stride=1), setting(summit)
