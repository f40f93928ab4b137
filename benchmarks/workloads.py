"""One ordinary call of each job, for comparing commits and for timing the kernels behind it."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

import fuzzyedge as fe
from benchmarks.frames import frame, rgb_frame


def _call(function: str, *arguments: Any, **options: Any) -> Any:
    return attrgetter(function)(fe)(*arguments, **options)


def workloads() -> dict[str, Callable[[], Any]]:
    """Functions are looked up when they are called, since an older commit may lack some."""
    small, gray, rgb = frame("240×320"), frame("1080×1920"), rgb_frame("1080×1920")
    deep = gray * np.uint16(256) + gray[::-1]
    floats = (deep / 65535).astype(np.float32)
    sobel = np.outer([1, 2, 1], [-1, 0, 1]) / 4
    uneven = np.outer([1, 2.5, 1], [-0.3, 0, 0.37])
    truth = np.kron(np.eye(8, dtype=bool), np.ones((30, 40), bool))
    jobs: dict[str, Callable[[], Any]] = {}

    def add(function: str, case: str, *arguments: Any, **options: Any) -> None:
        jobs[f"{function}, {case}"] = partial(_call, function, *arguments, **options)

    families = "fine", "auto", "entropy", "region", "rule", "adaptive"
    for detector in ("cfed", "canny", *(f"{family}_edges" for family in families)):
        add(detector, "240×320", small)
        add(detector, "1080p", gray)
        add(detector, "1080p BGR", rgb[..., ::-1])
    add("cfed", "smooth", gray, smooth=True)
    add("cfed", "w=256", gray, w=256)
    add("cfed", "uint16", deep)
    add("cfed", "float32", floats)
    add("cfed", "frame / 255", gray / np.float32(255))
    add("cfed", "Fortran order", np.asfortranarray(gray))
    add("cfed", "masked", gray, mask=gray > 3)
    add("cfed", "stack of 64×64", np.ascontiguousarray(gray[:1024].reshape(-1, 64, 64)))
    add("canny", "blur=5", gray, blur=5)
    add("link", "1080p", lines := fe.cfed(gray, smooth=True))
    add("trace", "1080p", gray, edges=lines)
    add("adaptive_edges", "quality", rgb, preset="quality")
    add("region_edges", "uint16", deep)
    add("rule_edges", "Sobel", gray, inputs={"Ix": sobel, "Iy": sobel.T})
    add("rule_edges", "any kernels", small, inputs={"Ix": uneven, "Iy": uneven.T})
    for stage in ("smooth", "features", "memberships", "classify", "despeckle"):
        add(f"detectors.competitive.{stage}", "240×320", small)
    for stage in ("entropy.strength", "rules.strength", "regions.smooth", "regions.minmax"):
        add(f"detectors.{stage}", "1080p", gray)
    for transform in ("equalize", "clahe", "contrast_stretch", "fuzzy_contrast", "histogram"):
        add(f"transforms.{transform}", "240×320", small)
        add(f"transforms.{transform}", "1080p", gray)
        add(f"transforms.{transform}", "1080p RGB", rgb)
        add(f"transforms.{transform}", "uint16", deep)
    add("transforms.adjust", "float32", floats, gamma=0.5)
    add("transforms.correlate", "5×5", gray, np.ones((5, 5)) / 25)
    add("evaluation.evaluate", "240×320", [small], [truth], thresholds=2)
    return jobs
