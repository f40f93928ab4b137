"""Shapes of known size, drawn as a camera would see them."""

import numpy as np
from scipy import ndimage

SIDE, FINE = 160, 4
Y, X = (np.mgrid[: SIDE * FINE, : SIDE * FINE].astype(np.float32) - (FINE - 1) / 2) / FINE


def turned(x, y, angle):
    cos, sin = float(np.cos(angle)), float(np.sin(angle))
    return (X - x) * cos + (Y - y) * sin, (Y - y) * cos - (X - x) * sin


def ellipse(x, y, a, b, angle=0):
    along, across = turned(x, y, angle)
    return (along / a) ** 2 + (across / b) ** 2 < 1


def disc(x, y, radius):
    return ellipse(x, y, radius, radius)


def box(x, y, length, width, angle=0):
    along, across = turned(x, y, angle)
    return (abs(along) < length / 2) & (abs(across) < width / 2)


def photograph(shapes, ground=40, ink=200, blur=0.7, noise=2, light=0, seed=0):
    cover = np.float32(shapes).reshape(SIDE, FINE, SIDE, FINE).mean(axis=(1, 3))
    levels = ground + (ink - ground) * ndimage.gaussian_filter(cover, blur) + light
    levels = levels + np.random.default_rng(seed).normal(0, noise, cover.shape)
    return np.rint(levels).clip(0, 255).astype(np.uint8)


def clutter(seed):
    """Ellipses and boxes that overlap each other and the border."""
    rng, shapes = np.random.default_rng(seed), np.zeros(X.shape, np.float32)
    for draw in (ellipse, box, ellipse, box, ellipse, ellipse):
        x, y, a, b, angle = rng.uniform((0, 0, 10, 5, 0), (SIDE, SIDE, 60, 30, np.pi)).tolist()
        shapes[draw(x, y, a, b, angle)] = rng.uniform(0.4, 1)
    return photograph(shapes, noise=4, seed=seed)
