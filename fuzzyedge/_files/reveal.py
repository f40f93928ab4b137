"""Pictures that a viewer would hide: behind their transparency, or in a table of one colour.

`io.read` gives what a viewer shows. The command is after the edges, so it uses these functions.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core.input.pillow import Blend, look_up, over_white, white_of
from fuzzyedge._core.types import Array
from fuzzyedge._files.pages import Doubt, Page

#: A picture counts as hidden if it spans less than this share of the way from black to white.
_FAINT = 1 / 8


def over_black(pixels: Array, *, premultiplied: bool = False) -> Array:
    """Lay grey or colour with a last channel of alpha over black."""
    if not premultiplied:
        weighted = pixels * (pixels[..., -1:] / np.float32(white_of(pixels.dtype)))
        pixels = (weighted if pixels.dtype.kind == "f" else np.rint(weighted)).astype(pixels.dtype)
    return without_alpha(pixels)


def without_alpha(pixels: Array, *, premultiplied: bool = False) -> Array:
    """Return grey or colour as it is stored."""
    return pixels[..., 0] if pixels.shape[-1] == 2 else pixels[..., :-1]


class Transparency(NamedTuple):
    """How to take a picture's alpha channel, and what the user should hear of that."""

    blend: Blend = over_white
    remark: str | None = None
    doubt: Doubt | None = None


_ON_BLACK = Transparency(over_black, "the picture vanishes over white, so it is laid over black")
_IGNORED = Transparency(without_alpha, "its alpha channel would hide the picture, and is left out")
_DOUBTED = Transparency(doubt=Doubt.DIMMING_ALPHA)


def choose_transparency(show: Callable[[Blend], Array], *, is_map: bool = False) -> Transparency:
    """Choose the way in which to `show` a picture that has an alpha channel.

    A map's true alpha only marks its outline, so one that is mostly partial is a band of data, such
    as near infrared. GDAL tags any fourth band of 8 bits as alpha unless it is told not to.
    """
    on_white, on_black = show(over_white), show(over_black)
    white = white_of(on_white.dtype)
    alpha = white - (np.atleast_3d(on_white)[..., 0] - np.atleast_3d(on_black)[..., 0])
    translucent = np.count_nonzero((alpha > 0) & (alpha < white))
    has_picture = _span(show(without_alpha)) > 0
    is_band = has_picture and translucent > np.count_nonzero(alpha == white)
    if is_band and is_map:
        return _IGNORED
    if is_visible(on_white):
        return _DOUBTED if is_band else Transparency()
    if has_picture and alpha.max() < white / 2:
        return _IGNORED
    return _ON_BLACK if is_visible(on_black) and alpha.min() < white else Transparency()


def revealed(page: Page, show: Callable[[Blend], Array]) -> Page:
    """Return a page that was laid over white, or `show` it another way if that has hidden it."""
    if is_visible(page.pixels):
        return page
    blend, remark, doubt = choose_transparency(show)
    return Page(show(blend), page.metadata._replace(remark=remark, doubt=doubt))


def strongest_channel(palette: Array) -> int | None:
    """Return the strongest of red, green and blue, if an (N, 3) palette shades a single colour."""
    brightest = palette[palette.sum(axis=1).argmax()].astype(np.float64)
    channel = int(brightest.argmax())
    if brightest.min() == brightest.max() or len(np.unique(palette[:, channel])) < 3:
        return None
    shades = palette[:, channel, None] * (brightest / brightest[channel])
    rounding = 1.5 * white_of(palette.dtype) / 255
    return channel if np.abs(palette - shades).max() <= rounding else None


def look_up_channel(indices: Array, palette: Array) -> Array:
    """Resolve a palette, but as grey if it only tints one channel, as microscopes' tables do."""
    if (channel := strongest_channel(palette)) is None:
        return look_up(indices, palette)
    levels = palette[:, channel]
    is_ramp = len(levels) == 256 and (levels[1:] >= levels[:-1]).all()
    if is_ramp:  # The indices are then the picture, with more contrast than a dim ramp gives.
        return indices.astype(np.uint8, copy=False)
    return levels.take(indices)


def is_visible(pixels: Array) -> bool:
    """Tell whether a picture has some contrast. A sample is tried first, since it is quick."""
    return _span(pixels[::16, ::16]) >= _FAINT or _span(pixels) >= _FAINT


def _span(pixels: Array) -> float:
    """Return the largest share of black to white that one channel's values cover."""
    channels: Any = np.moveaxis(np.atleast_3d(pixels), -1, 0)
    spans = (float(np.fmax.reduce(c, None)) - float(np.fmin.reduce(c, None)) for c in channels)
    return max(spans) / white_of(pixels.dtype)
