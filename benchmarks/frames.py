"""The four benchmark frames: scikit-image's photographs, cropped or tiled but never resized."""

from functools import cache
from itertools import cycle

import numpy as np
from PIL import Image
from skimage import color, data

SIZES = {"240×320": (240, 320), "512×512": (512, 512), "1080×1920": (1080, 1920)}
SIZES["2160×3840"] = (2160, 3840)


@cache
def rgb_frame(size: str) -> np.ndarray:
    height, width = SIZES[size]
    camera = color.gray2rgb(data.camera())
    if height <= 512:
        top, left = (512 - height) // 2, (512 - width) // 2
        return camera[top : top + height, left : left + width].copy()
    photographs = cycle([camera, data.astronaut(), data.coffee(), data.chelsea(), data.rocket()])
    mosaic = np.empty((height, width, 3), np.uint8)
    left = 0
    while left < width:  # columns of photographs, each cropped to the narrowest one's width
        top = 0
        while top < height:
            tile = next(photographs)[: height - top, : min(451, width - left)]
            mosaic[top : top + len(tile), left : left + tile.shape[1]] = tile
            top += len(tile)
        left += 451
    return mosaic


@cache
def frame(size: str) -> np.ndarray:
    """The grey uint8 frame of one of `SIZES`."""
    return np.array(Image.fromarray(rgb_frame(size)).convert("L"))
