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


def contours(edges: np.ndarray) -> tuple[np.ndarray, ...]:
    return cv2.findContours(edges, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
