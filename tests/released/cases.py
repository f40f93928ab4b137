"""Calls of every detector, stage and transform, and a fingerprint for their results."""

import hashlib
from dataclasses import astuple, is_dataclass
from operator import attrgetter
from pathlib import Path

import numpy as np

import fuzzyedge as fe

_PHOTO = np.load(Path(__file__).parent.parent / "expected" / "detectors.npz")["photo"]
_GRAY = np.block([[_PHOTO, _PHOTO[:, ::-1]], [_PHOTO[::-1] // 2, 255 - _PHOTO]])
_RGB = np.dstack([_GRAY, _GRAY[::-1], _GRAY[:, ::-1]])
_GRAIN = (np.arange(_GRAY.size).reshape(_GRAY.shape) * 7919 % 251).astype(np.uint16)
_DEEP = _GRAY * np.uint16(256) + _GRAIN
_VALID = np.hypot(*np.ogrid[-40 : len(_GRAY) - 40, -70 : _GRAY.shape[1] - 70]) > 12

INPUTS = {
    "gray": (_GRAY, {}),
    "rgb": (_RGB, {}),
    "rgba first": (np.stack([*np.moveaxis(_RGB, -1, 0), _GRAY]), {"channel_axis": 0}),
    "uint16": (_DEEP, {}),
    "float32": ((_DEEP / 65535).astype(np.float32), {}),
    "float64 bgr": ((_RGB / 255)[..., ::-1], {}),
    "int16": ((_DEEP // 16).astype(np.int16) - 1000, {"value_range": (-900, 2500)}),
    "int64": (_GRAY.astype(np.int64), {}),
    "bool": (_GRAY > 100, {}),
    "stack": (np.stack([_RGB // 3, _RGB[::-1]]), {"value_range": "image"}),
    "deep stack": (np.stack([_DEEP[:40, :50], _DEEP[40:80, :50] // 2]), {}),
    "masked": (_GRAY, {"mask": _VALID}),
}
_SOBEL = np.outer([1, 2, 1], [-1, 0, 1]) / 4
_CURVED = np.outer([1, 2.5, 1], [-0.3, 0, 0.37])
_ONE_FRAME = (
    "detectors.auto.fit",
    "detectors.entropy.fit",
    "detectors.regions.find_crossovers",
    "trace",
)
_OWN_RANGE = ("transforms.rescale", "transforms.correlate", "transforms.convolve")

CALLS = {
    "cfed": [
        {},
        {"smooth": True},
        {"w": 256, "thin": False},
        {"w": [90, 200, 200, 150, 150, 60]},
        {"value_range": "auto", "dtype": np.uint8},
    ],
    "auto_edges": [{}, {"preset": "quality"}, {"scale": 1.5, "threshold": 0.3}],
    "canny": [{}, {"low": 20, "high": 90, "blur": 5, "l2": True}, {"blur": 3, "dtype": np.uint8}],
    "link": [{}, {"gap": 12, "min_length": 30}],
    "trace": [{}],
    "detectors.auto.fit": [{}, {"scale": 2}],
    "entropy_edges": [{}, {"window": 5, "optimize": False}],
    "region_edges": [{}, {"crossovers": [60, 120], "stretch": "equalize", "radius": 2.5}],
    "rule_edges": [
        {},
        {"system": "neighbors"},
        {"inputs": {"Ix": _SOBEL, "Iy": _SOBEL.T}},
        {"inputs": {"Ix": _CURVED, "Iy": _CURVED.T}},
    ],
    "adaptive_edges": [{}, {"preset": "quality"}],
    **{
        f"detectors.{module}.{stage}": [{}]
        for module, stages in {
            "competitive": "strength smooth features memberships classify compete",
            "entropy": "strength eta enhance fit",
            "regions": "strength contours find_crossovers stretch smooth isolate minmax",
            "rules": "strength apply",
            "adaptive": "strength",
        }.items()
        for stage in stages.split()
    },
    "transforms.adjust": [{"in_range": (0.2, 0.7), "gamma": 0.6}],
    "transforms.apply_curve": [{"curve": [0, 0.7, 0.2, 1]}],
    "transforms.clahe": [{}, {"tiles": (3, 2), "bins": 700, "distribution": "rayleigh"}],
    "transforms.complement": [{}],
    "transforms.contrast_stretch": [{}, {"m": 0.4, "e": 2.5}],
    "transforms.convolve": [{"kernel": _CURVED, "boundary": "circular", "size": "full"}],
    "transforms.correlate": [{"kernel": np.hanning(12)[:, None] * np.hanning(9) / 22}],
    "transforms.equalize": [{}, {"levels": 9}],
    "transforms.fuzzy_contrast": [{}],
    "transforms.histogram": [{}, {"bins": 7}],
    "transforms.intensify": [{"r": 2}],
    "transforms.log": [{"c": 1.3}],
    "transforms.match_histogram": [{"target": [1, 5, 0, 2, 9]}],
    "transforms.rescale": [{}, {"dtype": np.uint8, "out_range": (0.1, 0.8)}],
    "transforms.stretch_limits": [{}],
}


def results(function):
    """Each case's name and result, for one entry of `CALLS`."""
    for number, options in enumerate(CALLS[function]):
        for name, (image, reading) in INPUTS.items():
            if function in _ONE_FRAME and "stack" in name:
                continue
            if function.startswith("transforms"):
                unknown = ("mask", "value_range") if function in _OWN_RANGE else ("mask",)
                reading = {key: value for key, value in reading.items() if key not in unknown}
            if function == "link":
                image, reading = fe.cfed(image, **reading), {}
            result = attrgetter(function)(fe)(image, **reading | options)
            yield f"{function} {number}, {name}", result


def _numbers_of(result):
    if isinstance(result, fe.Curves):
        columns = result.points, result.normals, result.offsets, result.closed, result.contrast
        return np.concatenate([column.ravel() for column in columns])
    if isinstance(result, dict):
        return np.array([result["scale"], *result["value_range"]], float)
    return np.asarray(astuple(result)) if is_dataclass(result) else result


def fingerprint(result):
    """The type and a hash. Floats depend on the C library, so they give a weighted sum instead."""
    array = _numbers_of(result)
    kind = f"{type(result).__name__} {array.dtype} {array.shape}"
    if array.dtype.kind != "f":
        return [kind, hashlib.sha256(array.tobytes()).hexdigest()[:12]]
    weights = 1 + np.arange(array.size) * 7919 % 101
    return [kind, float(f"{(array.ravel() * weights).sum():.11g}")]
