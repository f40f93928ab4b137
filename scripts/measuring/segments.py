"""How well segments repeat when a photograph is seen from another place."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

import fuzzyedge as fe
from benchmarks.tables import Table
from scripts.bsds import with_noise
from scripts.contenders import as_gray, recipe
from scripts.measuring.common import Method, data_files, rms, run_timed

PHOTOGRAPHS = (
    *("images/building.png", "images/barbara.png", "frames/photo-cups.jpg"),
    *("frames/photo-jetty.jpg", "frames/video-highway.jpg", "frames/video-bottles.png"),
    *("frames/video-chessboard.jpg", "frames/video-signing.png"),
)
WIDEST = 1280
SHORTEST, NEAR, PARALLEL = 20, 1.5, np.radians(3)


def ours(image: np.ndarray) -> np.ndarray:
    table = fe.measure.segments(image, threads=1)
    return structured_to_unstructured(table[["x1", "y1", "x2", "y2"]])


def as_rows(lines: np.ndarray | None) -> np.ndarray:
    return np.empty((0, 4)) if lines is None else lines.reshape(-1, 4).astype(float)


def lsd(image: np.ndarray) -> np.ndarray:
    return as_rows(cv2.createLineSegmentDetector().detect(image)[0])


def edge_drawing(image: np.ndarray) -> np.ndarray:
    detector = cv2.ximgproc.createEdgeDrawing()
    detector.detectEdges(image)
    return as_rows(detector.detectLines())


def hough(image: np.ndarray) -> np.ndarray:
    edges = recipe(image).astype(np.uint8)
    return as_rows(cv2.HoughLinesP(edges, 1, np.pi / 180, 50, minLineLength=15, maxLineGap=3))


METHODS: dict[str, Method] = {
    "`segments`": ours,
    "OpenCV's LSD": lsd,
    "EdgeDrawing's lines": edge_drawing,
    "`HoughLinesP` on OpenCV's recipe": hough,
}


def photographs(names: Sequence[str] = PHOTOGRAPHS) -> list[np.ndarray]:
    images = [as_gray(fe.io.read(data_files(name)[0])) for name in names]
    return [cv2.pyrDown(image) if image.shape[1] > WIDEST else image for image in images]


def second_view(image: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The picture 2 to 20% larger, in perspective, dimmer and noisy, and the homography to it."""
    size = image.shape[::-1]
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    moved = corners + (2 * corners - 1) * rng.uniform(0.01, 0.1, (4, 2))
    homography = cv2.getPerspectiveTransform(np.float32(corners * size), np.float32(moved * size))
    warped = cv2.warpPerspective(np.float32(image), homography, size, flags=cv2.INTER_CUBIC)
    return with_noise(0.8 * warped, 2, rng), homography


def distances(these: np.ndarray, others: np.ndarray, visible: np.ndarray) -> np.ndarray:
    """For each pixel along these segments, the distance to a parallel other one, or infinity.

    Segments are pairs of complex numbers. Only the pixels within the polygon `visible` count.
    """
    starts, lengths = others[:, 0], abs(others[:, 1] - others[:, 0])
    ways, sides = (others[:, 1] - starts) / lengths, np.roll(visible, -1) - visible
    found = [np.empty(0)]
    for start, end in these[abs(these[:, 1] - these[:, 0]) >= SHORTEST]:
        points = np.linspace(start, end, round(abs(end - start)))[:, None]
        points = points[(((points - visible) / sides).imag > 0).all(axis=1)]
        near = abs(np.sin(np.angle(ways / (end - start)))) <= np.sin(PARALLEL)
        local = (points - starts[near]) / ways[near]
        apart = abs(local - local.real.clip(0, lengths[near]))
        found.append(np.where(apart <= NEAR, abs(local.imag), np.inf).min(axis=1, initial=np.inf))
    return np.concatenate(found)


def repeats(
    first: np.ndarray, second: np.ndarray, homography: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """The `distances` both ways between two views' segments, in the first view's pixels."""

    def in_first_view(points: np.ndarray) -> np.ndarray:
        x, y, w = np.linalg.inv(homography) @ [*points.reshape(-1, 2).T, np.ones(points.size // 2)]
        return (x + 1j * y) / w

    right, bottom = shape[1] - 4, shape[0] - 4
    visible = in_first_view(np.array([[3, 3], [right, 3], [right, bottom], [3, bottom]]))
    a, b = first[:, ::2] + 1j * first[:, 1::2], in_first_view(second).reshape(-1, 2)
    return np.concatenate([distances(a, b, visible), distances(b, a, visible)])


def score(images: list[np.ndarray], methods: dict[str, Method], passes: int = 6) -> Table:
    table, rng = Table(), np.random.default_rng(4)
    views, homographies = zip(*(second_view(image, rng) for image in images), strict=True)
    for name, found, time in run_timed(methods, [*images, *views], passes):
        shapes = [image.shape for image in images]
        errors = np.concatenate([*map(repeats, found, found[len(images) :], homographies, shapes)])
        repeated = errors[np.isfinite(errors)]
        table.rows[name] = {
            "Share that repeats": f"{len(repeated) / len(errors):.1%}",
            "Length that repeats": f"{len(repeated):,}",
            "Error, RMS": f"{rms(repeated):.3f}",
            "Time": time,
        }
    return table
