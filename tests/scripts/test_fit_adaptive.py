import json

import numpy as np
import pytest
from scipy import ndimage

from fuzzyedge.detectors.adaptive import _presets
from scripts import fit_adaptive


def scene(rng):
    """Blobs with outlines that count, under stripes that do not."""
    blobs = ndimage.gaussian_filter(rng.normal(size=(160, 160)), 14) > 0
    stripes = 25 * np.sin(np.arange(160) / 1.5)
    gray = (90 + 70 * blobs + stripes).astype(np.uint8)
    return np.dstack([gray] * 3), (blobs ^ ndimage.binary_erosion(blobs, border_value=1))[None]


def test_the_fit_learns_and_its_seed_repeats_it(rng):
    images, truths = zip(*(scene(rng) for _ in range(4)), strict=True)
    fits = []
    for _ in range(2):
        rounds = [
            {
                "cells": "image",
                "features": ["contrast", "gap luma size=4 across=6"],
                "rules": [None] * 4,
            },
            {
                "cells": "votes",
                "cut": -5,
                "features": ["score", "level votes size=8"],
                "rules": [None] * 3,
            },
        ]
        fits.append({"threshold": 0, "least_contrast": 4, "rounds": rounds})
        assert fit_adaptive.fit_preset(fits[-1], images, truths, epochs=15, seed=1) > 0.8
    assert fits[0] == fits[1]


@pytest.mark.parametrize("detector", fit_adaptive.VARIANTS)
def test_the_shipped_file_is_as_the_script_writes_it(detector):
    text = _presets.file_of(detector).read_text()
    assert fit_adaptive.as_text(json.loads(text)) == text
