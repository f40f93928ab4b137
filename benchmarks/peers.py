"""OpenCV's ways to the same ends, which several tables share."""

import cv2
import numpy as np


def gray(bgr: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY)


def canny(image: np.ndarray) -> np.ndarray:
    return cv2.Canny(image, 50, 150)


def blurred_canny(image: np.ndarray) -> np.ndarray:
    return canny(cv2.GaussianBlur(image, (5, 5), 0))


def recipe(bgr: np.ndarray) -> np.ndarray:
    """The edges of a colour frame, as OpenCV's tutorials find them."""
    return blurred_canny(gray(bgr))


def segments(image: np.ndarray) -> np.ndarray:
    return cv2.createLineSegmentDetector().detect(image)[0]


def ellipses(image: np.ndarray) -> list[cv2.typing.RotatedRect]:
    """A fit to each long contour, which joins no arcs and rejects nothing."""
    return [cv2.fitEllipse(each) for each in contours(blurred_canny(image)) if len(each) >= 30]


def objects(image: np.ndarray) -> np.ndarray:
    """Otsu's threshold, and a watershed from the objects' cores to split those that touch."""
    _, mask = cv2.threshold(image, 0, 255, cv2.THRESH_OTSU)
    depth = cv2.distanceTransform(mask, cv2.DIST_L2, 5)
    cores = (depth > depth.max() / 2).view(np.uint8)
    markers = cv2.connectedComponents(cores)[1] + 1
    markers[mask > 255 * cores] = 0
    return cv2.watershed(cv2.cvtColor(image, cv2.COLOR_GRAY2BGR), markers)


def contours(edges: np.ndarray) -> tuple[np.ndarray, ...]:
    return cv2.findContours(edges, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
