"""How well untuned detectors keep every clear edge: on UDED, and on the rims of nuclei."""

import os
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import cv2
import numpy as np
from skimage import morphology, segmentation
from tqdm import tqdm

import fuzzyedge as fe
from fuzzyedge import io
from fuzzyedge.evaluation._matching import Matcher
from scripts import bsds, scenes
from scripts.contenders import edge_drawing, recipe, score

Detector = Callable[[np.ndarray], np.ndarray]

DETECTORS: dict[str, Detector] = {
    "`fine_edges`": fe.fine_edges,
    "`auto_edges`": fe.auto_edges,
    "`adaptive_edges`": fe.adaptive_edges,
    "`cfed(smooth=True)`": partial(fe.cfed, smooth=True),
    "`cfed`": fe.cfed,
    "`entropy_edges`": fe.entropy_edges,
    "`region_edges`": fe.region_edges,
    "`rule_edges`": fe.rule_edges,
    "`canny`": fe.canny,
    "OpenCV's recipe": recipe,
    "EdgeDrawing": edge_drawing,
}
CONDITIONS = {
    "UDED": lambda image, rng: image,
    "At night": scenes.at_night,
    "In haze": scenes.in_haze,
}
COLUMNS = [*CONDITIONS, "BSDS500", "Nuclei outlined"]


def _pairs(name: str, truths: str) -> list[tuple[np.ndarray, np.ndarray]]:
    root = Path(os.environ.get("FUZZYEDGE_DATA", ""), name)
    paths = sorted((root / "images").glob("*.png"))
    if not paths:
        raise SystemExit(f"set FUZZYEDGE_DATA to a folder that holds {name}/images")
    return [(io.read(path), io.read(root / truths / path.name)) for path in paths]


@cache
def uded() -> tuple[dict[str, list[np.ndarray]], list[Matcher]]:
    """The pictures in each condition, and a judge for each. The truth is above 100, and thinned."""
    images, truths = zip(*_pairs("uded", "truth"), strict=True)
    rng = np.random.default_rng(2023)
    shots = {name: [shoot(image, rng) for image in images] for name, shoot in CONDITIONS.items()}
    grays = (truth if truth.ndim == 2 else truth[..., 0] for truth in truths)
    return shots, [Matcher([morphology.thin(gray > 100)]) for gray in grays]


@cache
def nuclei() -> list[tuple[np.ndarray, np.ndarray]]:
    """Each field, with its labels on the nuclei's rims alone."""
    return [
        (image, labels * segmentation.find_boundaries(labels, mode="inner"))
        for image, labels in _pairs("nuclei", "labels")
    ]


def share_outlined(detect: Detector) -> float:
    """A nucleus is outlined if half of its rim has an edge within two pixels."""
    outlined = []
    for image, rims in nuclei():
        is_near = cv2.dilate(np.uint8(detect(image) != 0), morphology.disk(2))
        lengths, found = (np.bincount(rims.ravel(), each)[1:] for each in (None, is_near.ravel()))
        outlined.extend((2 * found >= lengths)[lengths > 0])
    return float(np.mean(outlined))


def measure_clear_edges() -> dict[str, list[float]]:
    """For each detector, a figure for each of `COLUMNS`."""
    shots, judges = uded()
    photographs, truths = bsds.load("val")
    outline_judges = [Matcher(list(truth)) for truth in truths]
    with warnings.catch_warnings(action="ignore", category=fe.RangeWarning):  # for dark fields
        return {
            name: [
                *(score(detect, images, judges) for images in shots.values()),
                score(detect, photographs, outline_judges),
                share_outlined(detect),
            ]
            for name, detect in tqdm(DETECTORS.items(), "clear edges", disable=None)
        }
