"""Inputs and comparisons that many tests share."""

import json
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import fuzzyedge as fe
from fuzzyedge._core.backends import kernel

WIDTHS = range(1, 131)
GUARD = 0xA5
_EXPECTED = Path(__file__).parent / "expected"
ARRAYS = dict(np.load(_EXPECTED / "detectors.npz"))
"""The images "photo", "shapes", "noise" and "deep", and the results of the expected cases."""
PHOTO = ARRAYS["photo"]
RGB = np.dstack([PHOTO, PHOTO[::-1], PHOTO[:, ::-1]])

DETECTORS = {
    "competitive": "cfed",
    "entropy": "entropy_edges",
    "regions": "region_edges",
    "rules": "rule_edges",
    "adaptive": "adaptive_edges",
    "fine": "fine_edges",
}
"""Each detector's module, and its function."""
UNGRADED = ["canny", "auto_edges"]
"""The detectors that have no module with a `strength`."""


def expected_cases(*prefixes):
    """The independently computed cases of the functions whose names start so."""
    cases = json.loads((_EXPECTED / "detectors.json").read_text())
    return [
        pytest.param(case, id=f"{case['function']}-{case['image']}-{number}")
        for number, case in enumerate(cases)
        if case["function"].startswith(prefixes)
    ]


def check_case(case):
    function = attrgetter(case["function"])(fe.detectors if "." in case["function"] else fe)
    result = function(ARRAYS[case["image"]], **case["options"])
    if "fields" in case:
        found = {name: getattr(result, name) for name in case["fields"]}
        assert found == pytest.approx(case["fields"], abs=1e-6)
        return
    expected = ARRAYS[case["result"]]
    assert result.shape == expected.shape
    if expected.dtype.kind == "f":
        np.testing.assert_allclose(result, expected, rtol=0, atol=1e-5)
    else:
        np.testing.assert_array_equal(result, expected, strict=True)


def assert_same(found, expected):
    np.testing.assert_array_equal(found, expected, strict=True)


def random_image(rng, shape, dtype=np.uint8, kind=None):
    """Noise, extremes, faint noise, or flat patches with many ties; one of them at random."""
    most = np.iinfo(dtype).max
    kind = kind or ("noise", "extremes", "faint", "patches")[rng.integers(4)]
    if kind == "noise":
        return rng.integers(0, most, shape, dtype, endpoint=True)
    if kind == "extremes":
        return rng.choice(np.array([0, 1, most // 2, most // 2 + 1, most - 1, most], dtype), shape)
    if kind == "faint":
        return rng.integers(most // 3, most // 2, shape, dtype)
    palette = rng.integers(0, most, 3, dtype, endpoint=True)
    return rng.choice(palette, shape, p=[0.7, 0.2, 0.1])


def spiral(side):
    """One square spiral, a pixel wide, from the top left corner to the middle."""
    y, x = np.ogrid[:side, :side]
    ring = np.minimum(np.minimum(y, x), side - 1 - np.maximum(y, x))
    return (ring % 2 == 0) ^ ((y == x + 1) & (2 * y < side))


def guarded(shape, dtype):
    """An array set among guard bytes, and a function that tells whether they are intact."""
    around = np.empty((shape[0] + 2, shape[1] + 80, *shape[2:]), dtype)
    around.view(np.uint8)[...] = GUARD
    inner = around[1:-1, 40:-40]

    def intact():
        parts = around[0], around[-1], around[:, :40], around[:, -40:]
        return all((part.copy().view(np.uint8) == GUARD).all() for part in parts)

    return inner, intact


def check_kernel(twin, image, dtype, *arguments, channels=(), atol=0, top=0, rows=None):
    """Hold ``kernel(image, out, top, *arguments)`` to its twin on every instruction set.

    `out` lies among guard bytes. So does `image` once, and once it is an allocation of its own,
    whose ends the bounds-checked build watches. ``top=None`` is for kernels that take no `top`.
    """
    shape = (len(image) - (top or 0) if rows is None else rows, image.shape[1], *channels)
    arguments = arguments if top is None else (top, *arguments)
    expected = np.empty(shape, dtype)
    with fe.use_backend("python"):
        returned = kernel(twin)(image, expected, *arguments)
    sources = [image]
    if image.flags.c_contiguous:
        sources = [image.copy(), guarded(image.shape, image.dtype)[0]]
        sources[1][...] = image
    for backend in fe.backends()[:-1]:
        for source in sources:
            out, intact = guarded(shape, dtype)
            with fe.use_backend(backend):
                assert kernel(twin)(source, out, *arguments) == returned
            where = f"{twin.__name__} on {backend}, shape {image.shape}, {image.dtype}"
            assert intact(), (where, arguments)
            if atol:
                np.testing.assert_allclose(out, expected, rtol=0, atol=atol, err_msg=where)
            else:
                assert out.tobytes() == expected.tobytes(), (where, arguments)
    return expected


def check_any_kernel(twin, *arguments):
    """Hold a kernel of any form to its twin on every instruction set.

    Each gets its own copies of the contiguous arrays, since it may change them. Returns the twin's
    arguments as it left them, and then its result if it has one.
    """
    outcomes = []
    for backend in fe.backends():
        own = [
            each.copy() if isinstance(each, np.ndarray) and each.flags.c_contiguous else each
            for each in arguments
        ]
        with fe.use_backend(backend):
            result = kernel(twin)(*own)
        outcomes.append(own if result is None else [*own, result])
    for backend, outcome in zip(fe.backends()[:-1], outcomes[:-1], strict=True):
        np.testing.assert_equal(outcome, outcomes[-1], err_msg=f"{twin.__name__} on {backend}")
    return outcomes[-1]
