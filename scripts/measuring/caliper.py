"""The width of a bar at any angle."""

import numpy as np
from scipy.special import ndtr
from skimage.measure import profile_line

import fuzzyedge as fe
from benchmarks.tables import Table
from scripts.bsds import with_noise
from scripts.measuring.common import rms, run_timed

SIDE, PROBE_LENGTH, STRIP_WIDTH = 96, 60, 21
BLURS = 0.5, 1.0, 2.0


def bar(rng: np.random.Generator, blur: float) -> tuple[np.ndarray, tuple, tuple, float]:
    """A bar 150 levels high in noise of σ 2, the ends of a probe across it, and its width."""
    angle, width = rng.uniform(0, 2 * np.pi), rng.uniform(15, 25)
    center, way = SIDE / 2 + rng.random(2), np.array([np.cos(angle), np.sin(angle)])
    y, x = np.ogrid[:SIDE, :SIDE]
    across = (x - center[0]) * way[0] + (y - center[1]) * way[1]
    levels = 50 + 150 * (ndtr((across + width / 2) / blur) - ndtr((across - width / 2) / blur))
    start, end = (tuple((center + side * PROBE_LENGTH / 2 * way).tolist()) for side in (-1, 1))
    return with_noise(levels, 2, rng), start, end, width


def ours(image: np.ndarray, start: tuple, end: tuple) -> float:
    (width,) = fe.measure.caliper(image, start, end, width=STRIP_WIDTH, pairs=True)["width"]
    return width


def skimage_profile(image: np.ndarray, start: tuple, end: tuple) -> float:
    """The distance between the places at which the profile is halfway up."""
    profile = profile_line(image.astype(float), start[::-1], end[::-1], STRIP_WIDTH, order=1)
    middle = len(profile) // 2
    excess = profile - (profile[:5].mean() + profile[middle - 2 : middle + 3].mean()) / 2
    crossings = np.flatnonzero(np.diff(excess > 0))
    places = crossings + excess[crossings] / (excess[crossings] - excess[crossings + 1])
    return np.ptp(places) * PROBE_LENGTH / (len(profile) - 1)


METHODS = {"`caliper`": ours, "scikit-image's `profile_line`": skimage_profile}


def score(count: int = 300) -> Table:
    table, rng = Table(), np.random.default_rng(5)
    cases = [bar(rng, blur) for blur in BLURS for _ in range(count)]
    methods = {name: lambda case, f=method: f(*case[:3]) for name, method in METHODS.items()}
    for name, widths, time in run_timed(methods, cases, passes=6):
        errors = np.subtract(widths, [case[3] for case in cases]).reshape(len(BLURS), count)
        for blur, own in zip(BLURS, errors, strict=True):
            table.rows[name][f"Blur of σ {blur:g}"] = f"{rms(own):.3f}"
        table.rows[name]["Time"] = time
    return table
