"""Ellipses on calibration targets, and the diameters of washers."""

from functools import partial

import cv2
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from skimage import feature, measure

import fuzzyedge as fe
from benchmarks.tables import Table
from scripts.measuring.common import (
    Method,
    count_matches,
    data_files,
    detection_scores,
    rms,
    run_timed,
)

LEAST_OVERLAP = 0.8
#: The truth counts from the corner of the first pixel, and we from its centre.
TRUTH_SHIFT = (0.5, 0.5, 0, 0, 0)
LIGHTS = "backlit", "ring-lit"
#: A washer's circles have at least this radius, and lie this near to the picture's middle.
WASHER_PIXELS = 200


def ours(image: np.ndarray, circles: bool = False) -> np.ndarray:
    """Like every method here, it gives rows of x, y, a, b and angle."""
    table = fe.measure.ellipses(image, circles=circles, threads=1)
    return structured_to_unstructured(table[["x", "y", "a", "b", "angle"]])


def edge_drawing(image: np.ndarray) -> np.ndarray:
    detector = cv2.ximgproc.createEdgeDrawing()
    detector.detectEdges(image)
    found = detector.detectEllipses()
    x, y, radius, a, b, degrees = (np.empty((0, 6)) if found is None else found.reshape(-1, 6)).T
    return np.column_stack([x, y, radius + a, radius + b, np.radians(degrees)])


def otsu_contours(image: np.ndarray) -> np.ndarray:
    _, binary = cv2.threshold(image, 0, 255, cv2.THRESH_OTSU)
    contours, _ = cv2.findContours(binary, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    fits = (cv2.fitEllipse(contour) for contour in contours if len(contour) >= 10)
    rows = [(x, y, a / 2, b / 2, np.radians(degrees)) for (x, y), (a, b), degrees in fits]
    return np.reshape(rows, (-1, 5))


@np.errstate(all="ignore")  # straight pieces have no ellipse
def skimage_fits(image: np.ndarray) -> np.ndarray:
    """A fit to each piece of Canny's edges, which is kept if the piece lies near it."""
    rows = []
    for piece in measure.regionprops(measure.label(feature.canny(image))):
        points = piece.coords[:, ::-1].astype(float)
        if len(points) >= 12 and (model := measure.EllipseModel.from_estimate(points)):
            row = np.array([*model.center, *model.axis_lengths, model.theta])
            if rms(radii(row, *points.T) - 1) * row[2:4].min() < 1:
                rows.append(row)
    return np.reshape(rows, (-1, 5))


METHODS: dict[str, Method] = {
    "`ellipses`": ours,
    "EdgeDrawing's ellipses": edge_drawing,
    "Otsu, `findContours` and `fitEllipse`": otsu_contours,
    "scikit-image's `canny` and `EllipseModel`": skimage_fits,
}
WASHER_METHODS = {"`ellipses(circles=True)`": partial(ours, circles=True), **METHODS}


def radii(ellipse: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """How far points are from an ellipse's centre, where its outline is at 1."""
    center_x, center_y, a, b, angle = ellipse
    local = (x - center_x + 1j * (y - center_y)) * np.exp(-1j * angle)
    return np.hypot(local.real / a, local.imag / b)


def overlaps(found: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The intersection over the union of every pair that is near enough to match."""
    result = np.zeros((len(found), len(truth)))
    apart = np.hypot(*(found[:, None, :2] - truth[:, :2]).transpose(2, 0, 1))
    for i, j in np.argwhere(apart < truth[:, 2:4].max(axis=1)):
        steps = np.linspace(-1.5, 1.5, 100) * truth[j, 2:4].max()
        x, y = truth[j, 0] + steps, truth[j, 1] + steps[:, None]
        if found[i, 2:4].min() > 0:
            a, b = radii(found[i], x, y) <= 1, radii(truth[j], x, y) <= 1
            result[i, j] = (a & b).sum() / (a | b).sum()
    return result


def load_targets() -> tuple[list[np.ndarray], list[np.ndarray]]:
    paths = data_files("targets/*.png")
    truths = [np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1) for path in paths]
    return [fe.io.read(path) for path in paths], [truth - TRUTH_SHIFT for truth in truths]


def targets(methods: dict[str, Method], passes: int = 6) -> Table:
    table, (images, truths) = Table(), load_targets()
    for name, found, time in run_timed(methods, images, passes):
        counts = [count_matches(each, LEAST_OVERLAP) for each in map(overlaps, found, truths)]
        table.rows[name] = {**detection_scores(counts), "Time": time}
    return table


def washer_diameters(found: np.ndarray, shape: tuple[int, ...]) -> tuple[float, float]:
    """The inner and the outer diameter in pixels, or NaN unless there are two distinct circles."""
    apart = np.hypot(found[:, 0] - shape[1] / 2, found[:, 1] - shape[0] / 2)
    a, b = found[:, 2], found[:, 3]
    is_round = abs(a - b) < 0.05 * a
    sizes = (a + b)[(apart < WASHER_PIXELS) & (a > WASHER_PIXELS) & is_round]
    if len(sizes) < 2 or sizes.max() < 1.1 * sizes.min():
        return np.nan, np.nan
    return sizes.min(), sizes.max()


def washers(methods: dict[str, Method]) -> Table:
    """RMS errors in µm, with one factor from pixels to millimetres for each light and diameter."""
    table = Table()
    truth = np.loadtxt(data_files("washers/*.csv")[0], delimiter=",", skiprows=1)[:, 1:]
    for light in LIGHTS:
        images = [fe.io.read(path) for path in data_files(f"washers/{light}/*.png")]
        for name, method in methods.items():
            pixels = np.array([washer_diameters(method(image), image.shape) for image in images])
            errors = pixels * truth.mean(axis=0) / pixels.mean(axis=0) - truth
            missed = np.isnan(pixels[:, 0]).sum()
            for side, own in zip(("inner", "outer"), errors.T, strict=True):
                cell = f"misses {missed}" if missed else f"{1000 * rms(own):.1f}"
                table.rows[name][f"{light.capitalize()}, {side}"] = cell
    return table
