"""Real frames in OpenCV's BGR: streams from clips, still pictures, and small crops of them."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from benchmarks.frames import rgb_frame

Frames = list[np.ndarray]
Sources = dict[str, Callable[[], Frames]]
"""For each name, what reads its frames."""

STREAM_FRAMES = 40
MOST_STILLS = 24
CROP_SIDE, MOST_CROPS = 64, 200
PAN = "pan at 1080p"


def public_data(*parts: str) -> Path | None:
    """A file or folder of the public data, if FUZZYEDGE_DATA has it."""
    root = os.environ.get("FUZZYEDGE_DATA")
    return path if root and (path := Path(root, *parts)).exists() else None


def read_clip(path: Path) -> Frames:
    capture, frames = cv2.VideoCapture(str(path)), []
    while len(frames) < STREAM_FRAMES and (frame := capture.read()[1]) is not None:
        frames.append(frame)
    if not frames:
        raise ValueError(f"{path} is neither a folder nor a clip that OpenCV reads")
    return frames


def read_still(path: Path) -> Frames:
    return [cv2.imread(str(path))]


def pan() -> Frames:
    """A camera's pan over a large photograph, or without the data over a mosaic of small ones."""
    photograph = public_data("frames", "photo-jetty.jpg")
    scene = read_still(photograph)[0] if photograph else rgb_frame("2160×3840")[..., ::-1].copy()
    return [scene[13 * n :, 15 * n :][:1080, :1920] for n in range(STREAM_FRAMES)]


def streams(own: Path | None) -> Sources:
    """The user's `own` clip, or else the public clips and a pan."""
    if own:
        return {} if own.is_dir() else {own.name: partial(read_clip, own)}
    folder = public_data("video")
    clips = sorted(folder.iterdir()) if folder else []
    return {**{clip.name: partial(read_clip, clip) for clip in clips}, PAN: pan}


def stills(own: Path | None) -> Sources:
    """Evenly spaced pictures of the user's `own` folder, or else the public ones."""
    folder = own or public_data("frames")
    if not (folder and folder.is_dir()):
        return {}
    paths = [path for path in sorted(folder.glob("*.*")) if cv2.haveImageReader(str(path))]
    if not paths:
        raise ValueError(f"{folder} holds no picture that OpenCV reads")
    return {
        path.name: partial(read_still, path) for path in paths[:: -(-len(paths) // MOST_STILLS)]
    }


def crops(frames: Frames) -> Frames:
    """Squares from random places in the frames, each an array of its own."""
    rng, squares = np.random.default_rng(0), []
    for n in range(MOST_CROPS):
        frame = frames[n % len(frames)]
        top, left = (rng.integers(max(side - CROP_SIDE, 0) + 1) for side in frame.shape[:2])
        squares.append(frame[top : top + CROP_SIDE, left : left + CROP_SIDE].copy())
    return squares
