"""Checks of the options that are arrays or pairs."""

import numpy as np

from fuzzyedge._core import options
from fuzzyedge._core.types import Array


def finite_array(name: str, values: object) -> Array:
    """An array of finite numbers, as float64."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, not {options.shown(values)}") from None
    if array.dtype.kind not in "buif":
        raise TypeError(f"{name} must hold numbers, not {options.shown(values)}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity")
    return array.astype(np.float64)


def intensities(name: str, values: object) -> Array:
    """An array of numbers on 0..1."""
    array = finite_array(name, values)
    if array.size and not 0 <= array.min() <= array.max() <= 1:
        raise ValueError(
            f"{name} must lie on 0..1 whatever the image's dtype, not {options.shown(values)}; "
            "divide 8-bit levels by 255"
        )
    return array


def intensity_pair(name: str, values: object) -> tuple[float, float]:
    array = intensities(name, values)
    if array.shape != (2,):
        raise ValueError(f"{name} must be two numbers, (low, high), not {options.shown(values)}")
    return float(array[0]), float(array[1])


def correlation_kernel(name: str, values: object) -> Array:
    """Finite weights in two dimensions. One dimension is a row."""
    weights = np.atleast_2d(finite_array(name, values))
    if weights.ndim > 2 or not weights.size:
        raise ValueError(
            f"{name} must have one or two axes and not be empty, but its shape is {weights.shape}"
        )
    return weights
