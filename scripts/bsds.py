"""BSDS500, from the folder that FUZZYEDGE_DATA names."""

import os
from functools import cache
from pathlib import Path

import numpy as np

from fuzzyedge import io
from fuzzyedge.evaluation import read_truth


@cache
def load(split: str) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The split's RGB images, and their truths."""
    root = Path(os.environ.get("FUZZYEDGE_DATA", ""), "bsds500")
    paths = sorted((root / "images" / split).glob("*.jpg"))
    if not paths:
        raise SystemExit(f"set FUZZYEDGE_DATA to a folder that holds bsds500/images/{split}")
    truths = [read_truth(root / "groundTruth" / split / f"{path.stem}.mat") for path in paths]
    return [io.read(path) for path in paths], truths


def to_uint8(levels: np.ndarray) -> np.ndarray:
    return np.rint(levels).clip(0, 255).astype(np.uint8)


def to_gray(image: np.ndarray) -> np.ndarray:
    return to_uint8(image @ [0.299, 0.587, 0.114])


def with_noise(image: np.ndarray, sigma: float, rng: np.random.Generator) -> np.ndarray:
    """Add Gaussian noise, independently in each channel."""
    return to_uint8(image + rng.normal(0, sigma, image.shape))
