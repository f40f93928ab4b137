"""Pillow images as arrays, the way a viewer shows them."""

from __future__ import annotations

import struct
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from PIL import Image

#: Removes the last channel, alpha, from pixels that may be `premultiplied`.
Blend = Callable[..., NDArray[Any]]
#: Resolves indices into an (N, 3) palette.
LookUp = Callable[[NDArray[Any], NDArray[Any]], NDArray[Any]]

#: These are the codes of tags in TIFF and EXIF.
_BITS, _PHOTOMETRIC, _ORIENTATION, _SAMPLE_FORMAT = 258, 262, 274, 339

#: The EXIF orientations whose stored rows are the picture's columns.
TRANSPOSING = (5, 6, 7, 8)
#: The `Image.Transpose` that undoes each EXIF orientation.
_TURNS: dict[int, Any] = {2: 0, 3: 3, 4: 1, 5: 5, 6: 4, 7: 6, 8: 2}

# Pillow unpacks only the high byte of 16-bit colour. Naming the other byte order gets the low one.
_OTHER_ORDER = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}
_DEEP_COLOR = ("RGB;16", "RGBA;16", "RGBX;16")

# libtiff hands over native bytes, which Pillow swaps once more in these raw modes.
_NATIVE = {"I;16BS": "I;16NS", "I;32BS": "I;32NS", "F;32BF": "F;32NF"}

# Pillow spreads 2- and 4-bit greys over 0..255, but not the grey that means transparent.
_GRAY_STEP = {"L;2": 85, "L;4": 17}


def to_array(
    image: Image.Image, blend: Blend | None = None, resolve: LookUp | None = None
) -> NDArray[Any]:
    """Return the current frame upright, with its palette resolved and transparency over white.

    The shape is (H, W) or (H, W, 3). The array may be a read-only view. `blend` and `resolve`
    replace `over_white` and `look_up`.
    """
    blend, resolve = blend or over_white, resolve or look_up
    if _raw_mode(image) and getattr(image, "fp", None) is None:
        raise ValueError("the Pillow image's file was closed before its pixels were loaded")
    if _spoiled_by_loading(image):
        image = _reopened(image)
    elif image.mode in ("L", "RGB") and (orientation := orientation_of(image)) in _TURNS:
        # Phones store most photographs turned, and Pillow turns them faster than NumPy copies.
        return _pixels(image.transpose(_TURNS[orientation]), blend, resolve)
    pixels = _pixels(image, blend, resolve)
    return upright(pixels, orientation_of(image))


def exif_tag(image: Image.Image, code: int, default: Any = None) -> Any:
    """Return an EXIF tag's value. Broken EXIF counts as none, as in viewers."""
    try:
        return image.getexif().get(code, default)
    except (SyntaxError, ValueError, TypeError, struct.error):
        return default


def orientation_of(image: Image.Image) -> int:
    """Return the EXIF orientation that is still to be applied to an image's pixels."""
    if image.format == "TIFF":  # Pillow turns these while it loads them.
        return 1
    orientation = exif_tag(image, _ORIENTATION)
    return orientation if isinstance(orientation, int) else 1


def upright(pixels: NDArray[Any], orientation: int) -> NDArray[Any]:
    """Return a view with the first two axes turned as an EXIF orientation says."""
    if orientation in TRANSPOSING:
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    return pixels


def white_of(dtype: Any) -> int:
    """Return the value of white in a type: 1 in floats, and the highest in integers."""
    return 1 if np.dtype(dtype).kind == "f" else int(np.iinfo(dtype).max)


def over_white(pixels: NDArray[Any], *, premultiplied: bool = False) -> NDArray[Any]:
    """Lay grey or colour with a last channel of alpha over white."""
    color, alpha = pixels[..., :-1], pixels[..., -1:]
    white = white_of(pixels.dtype)
    if alpha.min(initial=white) == white:
        shown = color
    elif pixels.dtype.kind == "f":
        shown = (color if premultiplied else color * alpha) + (1 - alpha)
    elif premultiplied:
        shown = np.minimum(color, alpha) + (white - alpha)
    else:
        wide = {1: np.uint16, 2: np.uint32}.get(pixels.itemsize, np.float64)
        ink = (white - color.astype(wide)) * alpha.astype(wide)
        shown = (white - (ink + white // 2) // white).astype(pixels.dtype)
    return shown[..., 0] if shown.shape[-1] == 1 else shown


def look_up(indices: NDArray[Any], palette: NDArray[Any]) -> NDArray[Any]:
    """Resolve indices into an (N, 3) palette, as grey if the palette has no colour."""
    if (palette == palette[:, :1]).all():
        palette = palette[:, 0]
    shown: NDArray[Any] = palette.take(indices, axis=0)
    return shown


def _pixels(image: Image.Image, blend: Blend, resolve: LookUp) -> NDArray[Any]:
    raw_mode = _raw_mode(image)
    if raw_mode == "LA;16B":  # Its four bytes pass unchanged if they are taken for RGBA.
        return blend(_unpacked(image, "RGBA").view(">u2").astype(np.uint16))
    if raw_mode[:-1] in _DEEP_COLOR:
        low = _unpacked(_reopened(image), raw_mode[:-1] + _OTHER_ORDER[raw_mode[-1]])
        pixels: NDArray[Any] = np.asarray(image).astype(np.uint16) << 8 | low
    elif raw_mode in _NATIVE and getattr(image, "use_load_libtiff", False):
        pixels = _unpacked(image, _NATIVE[raw_mode])
    elif image.mode in ("1", "CMYK", "HSV", "LAB", "YCbCr"):
        pixels = np.asarray(image.convert("L" if image.mode == "1" else "RGB"))
    else:
        pixels = np.asarray(image)
    if not pixels.dtype.isnative:
        pixels = pixels.astype(pixels.dtype.newbyteorder("="))

    if image.mode in ("P", "PA"):
        return _from_palette(image, pixels, blend, resolve)
    if image.mode in ("LA", "La", "RGBA", "RGBa"):
        return blend(pixels, premultiplied=image.mode.endswith("a"))
    if image.mode == "RGBX":
        return pixels[..., :3]
    if image.format == "TIFF":
        return _as_tagged(image, pixels)
    if image.mode == "I" and image.format in ("PNG", "PPM"):
        pixels = pixels.astype(np.uint16)
    if (key := image.info.get("transparency")) is not None and pixels.dtype.kind == "u":
        is_key = np.atleast_3d(pixels == np.multiply(key, _GRAY_STEP.get(raw_mode, 1)))
        alpha = ~is_key.all(axis=-1) * pixels.dtype.type(white_of(pixels.dtype))
        return blend(np.dstack([pixels, alpha]))
    return pixels


def _from_palette(
    image: Image.Image, pixels: NDArray[Any], blend: Blend, resolve: LookUp
) -> NDArray[Any]:
    palette = np.zeros((256, 4), np.uint8)
    palette[:, 3] = 255
    if colors := image.getpalette("RGBA"):
        palette.flat[: len(colors)] = colors
    else:
        palette[:, :3] = np.arange(256)[:, None]
    transparency = image.info.get("transparency")
    if isinstance(transparency, bytes):
        palette[: len(transparency), 3] = list(transparency[:256])
    elif isinstance(transparency, int):
        palette[transparency : transparency + 1, 3] = 0
    if image.mode == "P":
        return resolve(pixels, blend(palette))
    return blend(np.dstack([resolve(pixels[..., 0], palette[:, :3]), pixels[..., 1]]))


def _as_tagged(image: Any, pixels: NDArray[Any]) -> NDArray[Any]:
    """Apply the TIFF tags that Pillow leaves out."""
    tags = image.tag_v2
    kind = {1: "uint", 2: "int"}.get(tags.get(_SAMPLE_FORMAT, (1,))[0], "float")
    stored_type = f"{kind}{tags.get(_BITS, (1,))[0]}"
    if stored_type == "uint12":
        pixels = ((pixels.astype(np.uint32) * 65535 + 2047) // 4095).astype(np.uint16)
    elif stored_type in ("int8", "int16", "uint32"):  # Pillow has no modes for these.
        pixels = pixels.astype(stored_type)
    if tags.get(_PHOTOMETRIC) == 0 and image.mode not in ("1", "L"):  # Zero means white.
        return 1 - pixels if image.mode == "F" else ~pixels
    return pixels


def _raw_mode(image: Any) -> str:
    """Name the layout of the pixels in a PNG or TIFF file that is not loaded yet."""
    if image.format not in ("PNG", "TIFF") or not image.tile:
        return ""
    arguments = image.tile[0][3]
    return str(arguments if isinstance(arguments, str) else arguments[0])


def _spoiled_by_loading(image: Any) -> bool:
    """Tell whether a plain `load` would lose something, so that the image must stay unloaded."""
    raw_mode = _raw_mode(image)
    if raw_mode and image.format == "TIFF" and image.tag_v2.get(_ORIENTATION, 1) != 1:
        return True
    return raw_mode[:-1] in _DEEP_COLOR or raw_mode in ("LA;16B", *_NATIVE, *_GRAY_STEP)


def _reopened(image: Any) -> Image.Image:
    """Open the same frame again, from the stream: Pillow scrambles turned TIFFs that it maps."""
    image.fp.seek(0)
    twin: Image.Image = type(image)(image.fp)
    twin.seek(image.tell())
    twin.info.update(image.info)
    return twin


def _unpacked(image: Any, raw_mode: str) -> NDArray[Any]:
    """Load an image as if its pixels were laid out in another raw mode of the same size."""
    tiles = []
    for tile in image.tile:
        arguments = raw_mode if isinstance(tile[3], str) else (raw_mode, *tile[3][1:])
        named = hasattr(tile, "_replace")  # Before Pillow 11, tiles are plain tuples.
        tiles.append(tile._replace(args=arguments) if named else (*tile[:3], arguments))
    image.tile = tiles
    return np.asarray(image)
