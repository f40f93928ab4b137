"""The results of the book's own toolbox."""

from pathlib import Path

import numpy as np

EXPECTED = dict(np.load(Path(__file__).parents[1] / "expected" / "transforms.npz"))
IMAGE = EXPECTED["image"]


def check_levels(found, expected):
    """Equal, but for the few values that fall on a rounding tie."""
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    difference = np.abs(found.astype(int) - expected)
    assert difference.max() <= 1
    assert difference.mean() < 0.1
