"""The calls that are timed on real frames, and which of them is compared with which."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import fuzzyedge as fe
from benchmarks import peers


class Job(NamedTuple):
    call: Callable[[np.ndarray], Any]
    prepare: Callable[[np.ndarray], np.ndarray] = np.asarray
    """Makes the call's input from a BGR frame, and is not timed."""


class Race(NamedTuple):
    ours: str
    rival: str
    is_headline: bool = False
    """Whether it is also timed on crops, and shown in the README."""


def _on_gray(function: Callable[..., Any], **options: Any) -> Job:
    return Job(partial(function, **options), peers.gray)


def _from_bgr(detector: Callable[..., Any], **options: Any) -> Job:
    """From a BGR frame to a map of 0 and 255, as the recipe goes."""
    detect = partial(detector, dtype=np.uint8, **options)
    return Job(lambda bgr: detect(bgr[..., ::-1]))


def _canny_map(bgr: np.ndarray) -> np.ndarray:
    return peers.canny(peers.gray(bgr))


CANNY, RECIPE = "`cv2.Canny`", "The recipe"
JOBS = {
    "`cfed` on grey": _on_gray(fe.cfed),
    "`canny` on grey": _on_gray(fe.canny, dtype=np.uint8),
    "`rule_edges` on grey": _on_gray(fe.rule_edges),
    "`entropy_edges` on grey": _on_gray(fe.entropy_edges),
    "`region_edges` on grey": _on_gray(fe.region_edges),
    CANNY: _on_gray(peers.canny),
    "`cfed(smooth=True)` from BGR": _from_bgr(fe.cfed, smooth=True),
    "`fine_edges` from BGR": _from_bgr(fe.fine_edges),
    "`auto_edges` from BGR": _from_bgr(fe.auto_edges),
    '`auto_edges(preset="quality")` from BGR': _from_bgr(fe.auto_edges, preset="quality"),
    "`adaptive_edges` from BGR": _from_bgr(fe.adaptive_edges),
    RECIPE: Job(peers.recipe),
    "`canny(blur=5)` on grey": _on_gray(fe.canny, blur=5, dtype=np.uint8),
    "`GaussianBlur` and `Canny`": _on_gray(peers.blurred_canny),
    "`canny` on colour": Job(partial(fe.canny, dtype=np.uint8)),
    "`cv2.Canny` on colour": Job(peers.canny),
    "`trace` of `canny`": _on_gray(lambda image: fe.trace(image, edges=fe.canny(image))),
    "`Canny` and `findContours`": _on_gray(lambda image: peers.contours(peers.canny(image))),
    "`link` of Canny's map": Job(fe.link, _canny_map),
    "`findContours`": Job(peers.contours, _canny_map),
    "`measure.segments`": _on_gray(fe.measure.segments),
    "OpenCV's LSD": _on_gray(peers.segments),
    "`measure.ellipses`": _on_gray(fe.measure.ellipses),
    "`fitEllipse` on each contour": _on_gray(peers.ellipses),
    "`measure.objects`": _on_gray(fe.measure.objects),
    "Otsu's threshold and `watershed`": _on_gray(peers.objects),
}
RACES = [
    Race("`cfed` on grey", CANNY, is_headline=True),
    Race("`cfed(smooth=True)` from BGR", RECIPE, is_headline=True),
    Race("`canny` on grey", CANNY, is_headline=True),
    Race("`fine_edges` from BGR", RECIPE, is_headline=True),
    Race("`auto_edges` from BGR", RECIPE, is_headline=True),
    Race('`auto_edges(preset="quality")` from BGR', RECIPE),
    Race("`adaptive_edges` from BGR", RECIPE),
    Race("`rule_edges` on grey", CANNY),
    Race("`entropy_edges` on grey", CANNY),
    Race("`region_edges` on grey", CANNY),
    Race("`canny(blur=5)` on grey", "`GaussianBlur` and `Canny`"),
    Race("`canny` on colour", "`cv2.Canny` on colour"),
    Race("`trace` of `canny`", "`Canny` and `findContours`"),
    Race("`link` of Canny's map", "`findContours`"),
    Race("`measure.segments`", "OpenCV's LSD"),
    Race("`measure.ellipses`", "`fitEllipse` on each contour"),
    Race("`measure.objects`", "Otsu's threshold and `watershed`"),
]
HEADLINE_JOBS = [job for job in JOBS if any(race.is_headline and job in race for race in RACES)]
SLOW_JOBS = [job for race in RACES if "measure." in race.ours for job in race[:2]]

# The ways in which the jobs are timed. Each is a column of the summary.
ONE_THREAD = "Video, one thread"
DEFAULT_THREADS = "Video, default threads"
STILLS = "Stills, one thread"
CROPS = "64×64 crops"
WAYS = ONE_THREAD, DEFAULT_THREADS, STILLS, CROPS
