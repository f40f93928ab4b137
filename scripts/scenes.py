"""Synthetic scenes with known answers, and the conditions under which photographs are scored."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

PART_CONDITIONS = {
    "typical": {"blur": 1, "noise": 3},
    "soft": {"blur": 2, "noise": 3},
    "noisy": {"blur": 1, "noise": 10},
    "uneven": {"blur": 1, "noise": 3, "light": 0.35},
}
_FINE = 8  # shapes are drawn this many times larger, and then averaged


class Part(NamedTuple):
    center: np.ndarray
    area: float


def as_shot(scene: np.ndarray, blur: float, noise: float, rng: np.random.Generator) -> np.ndarray:
    if blur:
        scene = ndimage.gaussian_filter(scene.astype(float), blur, axes=(0, 1), mode="nearest")
    return np.rint(scene + rng.normal(0, noise, scene.shape)).clip(0, 255).astype(np.uint8)


def coverage(shape: tuple[int, int], corners: np.ndarray) -> np.ndarray:
    """The share of each pixel that lies in a convex polygon."""
    fine = np.zeros((shape[0] * _FINE, shape[1] * _FINE), np.uint8)
    cv2.fillConvexPoly(
        fine, np.rint(16 * ((corners + 0.5) * _FINE - 0.5)).astype(np.int32), 255, shift=4
    )
    return cv2.resize(fine, shape[::-1], interpolation=cv2.INTER_AREA) / 255


def outline(kind: str, radius: float, angle: float, squeeze: float = 1) -> np.ndarray:
    """The corners of a "triangle", a "rectangle" or an "ellipse" about the origin."""
    count = {"triangle": 3, "rectangle": 4, "ellipse": 90}[kind]
    turns = 2 * np.pi * (np.arange(count) + 0.5) / count
    corners = radius * (np.cos(turns) + 1j * squeeze * np.sin(turns)) * np.exp(1j * angle)
    return np.stack([corners.real, corners.imag], axis=1)


def parts(
    rng: np.random.Generator, blur: float, noise: float, light: float = 1
) -> tuple[np.ndarray, list[Part]]:
    """Twelve parts, 60 pixels across and 100 levels above their ground, in 480×360."""
    scene, truth = np.full((360, 480), 70.0), []
    for number, (row, column) in enumerate(np.ndindex(3, 4)):
        kind = ("ellipse", "rectangle", "triangle")[number % 3]
        squeeze = rng.uniform(0.8 if kind == "triangle" else 0.6, 1)
        corners = outline(kind, 30 if kind == "ellipse" else 35, rng.uniform(0, 7), squeeze)
        corners += 60 + rng.uniform(-12, 12, 2)
        cell = scene[120 * row : 120 * row + 120, 120 * column : 120 * column + 120]
        cell += 100 * (covered := coverage(cell.shape, corners))
        truth.append(Part(corners.mean(axis=0) + 120 * np.array([column, row]), covered.sum()))
    return as_shot(scene * np.linspace(1, light, 480), blur, noise, rng), truth


def count_closed(edges: np.ndarray, truth: list[Part]) -> int:
    """A part is closed if `findContours` gives its area within 15%."""
    contours, _ = cv2.findContours(edges.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    return sum(
        any(
            abs(cv2.contourArea(contour) / area - 1) <= 0.15
            and cv2.pointPolygonTest(contour, center.tolist(), False) > 0
            for contour in contours
        )
        for center, area in truth
    )


def page_on(photograph: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A printed page in perspective on an RGB photograph, in 400×500, and its corners.

    The photograph is darkened to 80%, since a desk is seldom as bright as paper.
    """
    page = np.full((440, 320, 3), rng.uniform(215, 245), np.float32)
    for line in range(45, 410, 22):
        words = " ".join("".join(rng.choice(list("aeinorstdhl"), n)) for n in rng.integers(2, 8, 6))
        cv2.putText(
            text := np.zeros((440, 320), np.uint8), words[:30], (28, line), 0, 0.5, 255, 1, 16
        )
        text[:, 295:] = 0
        page *= 1 - 0.85 / 255 * text[..., None]
    corners = np.float32(
        rng.uniform(-40, 40, (4, 2)) + np.array([[70, 70], [330, 70], [330, 430], [70, 430]])
    )
    warp = cv2.getPerspectiveTransform(
        np.float32([[0, 0], [319, 0], [319, 439], [0, 439]]), corners
    )
    sheet = cv2.warpPerspective(page, warp, (400, 500), borderMode=cv2.BORDER_REPLICATE)
    cover = coverage((500, 400), corners)[..., None]
    scene = cover * sheet + (1 - cover) * 0.8 * cv2.resize(photograph, (400, 500))
    return as_shot(scene * np.linspace(1, 0.6, 400)[:, None], 0.8, 3, rng), corners


def finds_page(edges: np.ndarray, corners: np.ndarray) -> bool:
    """The first quadrilateral among the five largest contours has all corners within 10 pixels."""
    contours, _ = cv2.findContours(edges.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    for contour in sorted(contours, key=cv2.contourArea, reverse=True)[:5]:
        found = cv2.approxPolyDP(contour, 0.02 * cv2.arcLength(contour, True), True)
        if len(found) == 4:
            return are_corners(found[:, 0], corners)
    return False


def are_corners(found: np.ndarray | None, corners: np.ndarray) -> bool:
    """Each true corner has one of the points within 10 pixels."""
    if found is None:
        return False
    return bool(np.linalg.norm(found[:, None] - corners, axis=2).min(axis=0).max() <= 10)


def disc(
    rng: np.random.Generator, noise: float, side: int = 128, blur: float = 0.9
) -> tuple[np.ndarray, np.ndarray, float]:
    """A disc 150 levels high at a random sub-pixel place, with its centre (x, y) and radius."""
    center, radius = side / 2 + rng.uniform(-4, 4, 2), rng.uniform(20, 45) * side / 128
    distance = np.hypot(np.arange(side) - center[0], np.arange(side)[:, None] - center[1])
    return (
        as_shot(50 + 150 * (radius + 0.5 - distance).clip(0, 1), blur, noise, rng),
        center,
        radius,
    )


def at_night(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """0.15 times the picture, with noise of σ 1 and a white lamp of 5×5 pixels."""
    night = as_shot(0.15 * image, 0, 1, rng)
    y, x = (rng.integers(side - 5) for side in image.shape[:2])
    night[y : y + 5, x : x + 5] = 255
    return night


def in_haze(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return as_shot(150 + 0.25 * image, 0, 0, rng)


def enlarged(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Five times larger by bicubic interpolation, with noise of σ 2."""
    return as_shot(cv2.resize(image, None, fx=5, fy=5, interpolation=cv2.INTER_CUBIC), 0, 2, rng)
