"""Ellipses by linear least squares, and the distances of points from them."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fuzzyedge._reference.measure import codes
from fuzzyedge._reference.measure.chains import dot
from fuzzyedge._reference.types import Array


class Ellipse(NamedTuple):
    center: complex
    a: float
    b: float
    axis: complex
    """The unit vector along `a`."""

    @property
    def perimeter(self) -> float:
        """Ramanujan's first approximation."""
        a, b = self.a, self.b
        return math.pi * (3 * (a + b) - math.sqrt((3 * a + b) * (a + 3 * b)))

    @property
    def tolerance(self) -> float:
        """How far from it its points may lie."""
        grown = codes.ARC_TOLERANCE + codes.ARC_TOLERANCE_GROWTH * self.b
        return min(grown, codes.MOST_ARC_TOLERANCE)

    def offsets(self, points: Array) -> tuple[Array, Array]:
        """Nearly the distances of points outside it, exactly so for a circle, and the ways out."""
        local = (points - self.center) / self.axis
        slopes = local.real / self.a**2 + 1j * local.imag / self.b**2
        levels, sizes = dot(local, slopes), np.sqrt(dot(slopes, slopes) + 1e-30)
        return (levels - np.sqrt(levels)) / sizes, slopes * self.axis / sizes


def fit_ellipse(
    points: Array, weights: Array | float, is_circle: bool, roundness: float
) -> Ellipse | None:
    """Fit x² + y² = f + d x + e y + p (x² - y²) + 2 q x y, if that gives an ellipse.

    This form does not depend on the axes' directions, and is a circle where p and q are 0.
    `roundness` draws them toward 0, which steadies the fit to a short arc.
    """
    if len(points) < 6:
        return None
    origin = points.mean()
    size = float((abs((points - origin).real) + abs((points - origin).imag)).mean())
    if not size:
        return None
    z, unknowns = (points - origin) / size, 3 if is_circle else 5
    terms = np.array([np.ones(len(z)), z.real, z.imag, (z * z).real, (z * z).imag])[:unknowns]
    system = (terms * weights) @ terms.T + np.diag([0, 0, 0, 1, 1][:unknowns]) * roundness / size**2
    minors = np.array([1, *(np.linalg.det(system[:k, :k]) for k in range(1, unknowns + 1))])
    if (minors[1:] <= 1e-12 * system[0, 0] * minors[:-1]).any():
        return None
    f, d, e, p, q = [*np.linalg.solve(system, (terms * weights) @ dot(z, z)), 0.0, 0.0][:5]

    stretch = math.hypot(p, q)
    if (1 - stretch) * codes.MOST_ELONGATION**2 < 1 + stretch:
        return None
    center = complex((1 + p) * d + q * e, (1 - p) * e + q * d) / (2 * (1 - stretch**2))
    level = (f + (d * center.real + e * center.imag) / 2) * size**2
    if not codes.LEAST_AXIS**2 * (1 + stretch) <= level < 1e12:
        return None
    a, b = math.sqrt(level / (1 - stretch)), math.sqrt(level / (1 + stretch))
    axis = cmath.sqrt(complex(p, q) / stretch) if stretch else 1 + 0j
    return Ellipse(origin + center * size, a, b, axis)
