"""A page in grey or at another size, as a data set wants it. Pillow does the resampling."""

from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.types import Array
from fuzzyedge._files.georeferencing import resampled
from fuzzyedge._files.pages import Metadata, Page, ReadOptions, Size
from fuzzyedge._files.resolution import NO_UNIT
from fuzzyedge._reference.common.convert import luma

#: The shares of red, green and blue in the detectors' luma, which is that of ITU-R BT.601.
_LUMA = (0.299, 0.587, 0.114)
#: Pillow first averages whole blocks, as long as a reduction by this factor remains.
_REDUCING_GAP = 3


class Crop(NamedTuple):
    """The part of a picture that is kept, and the size that it gets."""

    width: int
    height: int
    #: The part's left, top, right and bottom, in pixels from the picture's top left corner.
    box: tuple[float, float, float, float]

    @property
    def steps(self) -> tuple[float, float]:
        """How many old pixels a new one spans, across and down."""
        left, top, right, bottom = self.box
        return (right - left) / self.width, (bottom - top) / self.height

    def reduced(self, factor: float, left: float, top: float) -> "Crop":
        """Return the same crop of a reduced copy, in which the picture starts at (left, top)."""
        x0, y0, x1, y1 = (edge / factor for edge in self.box)
        return self._replace(box=(x0 + left, y0 + top, x1 + left, y1 + top))


def check_limit(size: Size, max_pixels: float, name: str) -> None:
    """Refuse a size at which every picture would have too many pixels."""
    width, height = size if isinstance(size, tuple) else (size, size)
    if width * height > max_pixels:
        raise ValueError(
            f"{name} asks for {width}x{height} pixels, and the limit is {max_pixels:,}"
        )


def crop_for(height: int, width: int, size: Size, options: ReadOptions, pages: int = 1) -> Crop:
    """Scale the shorter side to a number, or cover a (width, height) and keep the centre."""
    if isinstance(size, tuple):
        step = min(width / size[0], height / size[1])
        left, top = max(width - step * size[0], 0) / 2, max(height - step * size[1], 0) / 2
        crop = Crop(*size, (left, top, width - left, height - top))
    else:
        scale = size / min(height, width)
        crop = Crop(round(width * scale), round(height * scale), (0, 0, width, height))
    options.check_size(crop.height, crop.width, pages if options.all_at_once else 1)
    return crop


def as_asked(page: Page, options: ReadOptions) -> Page:
    """Make a page grey and resize it, if the options ask for that and its decoder has not."""
    if options.gray and page.color:
        page = page._replace(pixels=to_gray(page.pixels))
    if options.size is None:
        return page
    height, width = page.size
    crop = crop_for(height, width, options.size, options, max(page.metadata.page_count, 1))
    if (crop.height, crop.width) == (height, width):
        return page
    pixels, mask = resized(page.pixels, crop, page.mask)
    return Page(pixels, scaled_metadata(page.metadata, crop), mask)


def to_gray(colors: Any) -> Any:
    """Return the luma of (..., 3) in the same dtype. A Dask array stays lazy."""
    if not isinstance(colors, np.ndarray):
        return colors.map_blocks(to_gray, drop_axis=colors.ndim - 1, dtype=colors.dtype)
    if colors.dtype not in (np.uint8, np.uint16) or not colors.size:
        with np.errstate(invalid="ignore"):
            return _in_dtype(colors @ np.array(_LUMA), colors.dtype)
    rows = np.require(colors.reshape(-1, *colors.shape[-2:]), requirements="A")
    gray = np.empty(rows.shape[:2], colors.dtype)
    kernel(luma)(rows, gray)
    return gray.reshape(colors.shape[:-1])


def resized(pixels: Array, crop: Crop, mask: Array | None = None) -> tuple[Array, Array | None]:
    """Resample with a triangle as wide as the reduction, and return the pixels and their mask.

    A new pixel is missing if the old one at its centre is masked or not finite, and then keeps
    that one's value. The others average only valid pixels.
    """
    valid = mask
    if pixels.dtype.kind == "f" and not (finite := np.isfinite(pixels)).all():
        finite = np.asarray(np.atleast_3d(finite).all(axis=-1))
        valid = finite if mask is None else finite & mask
    if valid is None:
        is_bytes = pixels.dtype == np.uint8
        return (_by_pillow(pixels, crop) if is_bytes else _through_floats(pixels, crop, None)), None
    (step_x, step_y), (left, top) = crop.steps, crop.box[:2]
    rows = (top + (np.arange(crop.height) + 0.5) * step_y).astype(np.intp)
    columns = (left + (np.arange(crop.width) + 0.5) * step_x).astype(np.intp)
    centers = np.ix_(rows, columns)
    result, is_valid = pixels[centers], valid[centers]
    if is_valid.any():
        result[is_valid] = _through_floats(pixels, crop, valid)[is_valid]
    return result, None if mask is None else mask[centers]


def _by_pillow(pixels: Array, crop: Crop) -> Array:
    from PIL import Image

    image = Image.fromarray(pixels)
    return np.asarray(image.resize(crop[:2], Image.Resampling.BILINEAR, crop.box, _REDUCING_GAP))


def _through_floats(pixels: Array, crop: Crop, valid: Array | None) -> Array:
    """Pillow resamples only bytes and single precision, so each channel is put on 0..1 for it."""
    weights = 1 if valid is None else _by_pillow(valid.astype(np.float32), crop).clip(1e-30)
    channels = []
    for plane in np.moveaxis(np.atleast_3d(pixels), -1, 0):
        counted = plane if valid is None else plane[valid]
        low, high = float(counted.min()), float(counted.max())
        shares = np.zeros(plane.shape, np.float32)
        if low < high:
            offsets = np.subtract(plane, low, dtype=float)
            np.divide(offsets, high - low, out=shares, where=True if valid is None else valid)
        means = (_by_pillow(shares, crop) / weights).astype(float)
        channels.append(_in_dtype((low + means * (high - low)).clip(low, high), pixels.dtype))
    return np.dstack(channels) if pixels.ndim == 3 else channels[0]


def _in_dtype(values: Array, dtype: np.dtype[Any]) -> Array:
    if dtype.kind in "iu":
        limits = np.iinfo(dtype)
        # The highest 64-bit integers round up to a float that does not fit.
        values = values.clip(limits.min, np.nextafter(float(limits.max), 0))
    return (values if dtype.kind == "f" else np.rint(values)).astype(dtype)


def scaled_metadata(metadata: Metadata, crop: Crop) -> Metadata:
    """Keep a picture's size on paper, its size in the world and its place on the map."""
    (step_x, step_y), (left, top) = crop.steps, crop.box[:2]
    stated, pixel_size = metadata.resolution, metadata.pixel_size
    is_stated_size = stated is not None and stated.pixel_size == pixel_size
    # A placeholder such as 72 dots an inch would pass for a real size once it was scaled.
    if stated and (stated.pixel_size or stated.unit == NO_UNIT):
        stated = stated._replace(x=stated.x / step_x, y=stated.y / step_y)
    if pixel_size:
        pixel_size = pixel_size[0] * step_x, pixel_size[1] * step_y
    if stated and is_stated_size:
        pixel_size = stated.pixel_size or pixel_size
    return resampled(metadata, step_x, step_y, left, top)._replace(
        pixel_count=metadata.page_count * crop.width * crop.height,
        resolution=stated,
        pixel_size=pixel_size,
        stack=metadata.stack and metadata.stack.resampled(step_x, step_y, left, top),
    )
