"""Small frames go in groups, and must get what the stages for large frames give them."""

from functools import partial

import numpy as np
import pytest

from fuzzyedge import transforms as tr
from fuzzyedge.transforms import _apply

BANDS = np.linspace([0, 0.5], [0.4, 1], 12)[:, None]
FUNCTIONS = {
    "adjust": lambda image, **options: tr.adjust(
        image, in_range=BANDS if image.ndim == 4 else BANDS[:, 0], gamma=0.7, **options
    ),
    "clahe": partial(tr.clahe, tiles=3),
    "clahe, rayleigh": partial(
        tr.clahe, tiles=(1, 2), bins=300, distribution="rayleigh", out_range="original"
    ),
    "contrast_stretch": tr.contrast_stretch,
    "contrast_stretch, steep": partial(tr.contrast_stretch, e=900),
    "equalize": tr.equalize,
    "histogram": tr.histogram,
    "histogram, few": partial(tr.histogram, bins=7),
    "log": tr.log,
    "match_histogram": partial(tr.match_histogram, target=[1, 5, 0, 2]),
    "rescale": lambda image, value_range, **options: tr.rescale(image, dtype="u1", **options),
    "stretch_limits": partial(tr.stretch_limits, tol=(0.25, 0.9)),
}


def stack(rng, dtype, shape):
    """Noise, after a blank frame, a flat one and one of few levels, which have ties."""
    shares = rng.random(shape)
    shares[0], shares[1], shares[2] = 0, 0.4, np.round(2 * shares[2]) / 2
    if np.dtype(dtype).kind == "f":
        return shares.astype(dtype), (0.2, 0.7)
    low, span = np.iinfo(dtype).min, 256 ** np.dtype(dtype).itemsize - 1
    return (low + shares * span).astype(dtype), (low + 0.21 * span, low + 0.7 * span)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.uint16, np.int16, np.float32])
def test_a_stack_gets_what_each_frame_would(rng, monkeypatch, name, dtype):
    """The 16-bit grey stack has more pixels than levels, so that its frames share tables."""
    gray, band = stack(rng, dtype, (12, 70, 80))
    color, _ = stack(rng, dtype, (12, 3, 5, 4))
    cases = [(gray, None), (gray, band), (gray, "image")]
    cases += [(color, "image")] * (np.dtype(dtype).itemsize == 1)
    found = [FUNCTIONS[name](image, value_range=ends, threads=2) for image, ends in cases]
    for constant, value in {"SMALL_FRAME": 0, "_BYTE_GROUPS": None, "_OTHER_GROUPS": None}.items():
        monkeypatch.setattr(_apply, constant, value)
    for (image, ends), result in zip(cases, found, strict=True):
        expected = FUNCTIONS[name](image, value_range=ends, threads=2)
        np.testing.assert_array_equal(result, expected, strict=True)
