"""What a TIFF's samples mean: colour spaces, palettes, alpha, spectral bands and missing data."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG

from fuzzyedge._core.input.pillow import Blend, LookUp, look_up, over_white, white_of
from fuzzyedge._core.types import Array
from fuzzyedge._files.errors import BadImageError
from fuzzyedge._files.georeferencing import GEO_TAGS
from fuzzyedge._files.pages import Metadata, ReadOptions
from fuzzyedge._files.reveal import Transparency, choose_transparency, is_visible, look_up_channel
from fuzzyedge._files.samples import expand_levels

#: The samples that make up a colour in each space. Any further ones are alpha or other data.
_COLOR_SAMPLES = {
    **dict.fromkeys((PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.PALETTE), 1),
    **dict.fromkeys((PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR), 3),
    PHOTOMETRIC.SEPARATED: 4,
}
_ALPHAS = {EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA}
#: The decoders of JPEG, old and new, and of Aperio's JPEG 2000 turn YCbCr into RGB themselves.
_DECODED_TO_RGB = (6, 7, 33003, 33005)
#: The transparency of a larger image is judged by a few bands of rows, so that it can be streamed.
_MOST_JUDGED_PIXELS = 2**20
_JUDGED_BANDS, _ROWS_IN_BAND = 8, 16
#: A first look takes every 13th row and column. A prime falls in step with no usual pattern.
_FIRST_LOOK_STEP = 13
_SLICES_REMARK = (
    "its planes are tagged as colour and are read as one picture; "
    "if they are slices, save them with tifffile's photometric='minisblack'"
)


class View(NamedTuple):
    """How a file's samples become a picture, where there is a choice."""

    transparency: Transparency = Transparency()
    resolve: LookUp = look_up
    #: Whether its colour planes may really be slices.
    may_be_slices: bool = False

    def describe(self, metadata: Metadata) -> Metadata:
        """Add what the user should hear of the choice."""
        _, remark, doubt = self.transparency
        if self.may_be_slices:
            metadata = metadata.with_remark(_SLICES_REMARK)
        return metadata.with_remark(remark)._replace(doubt=doubt) if remark or doubt else metadata


def choose_view(ifd: Any, read_rows: Callable[[slice], Array], options: ReadOptions) -> View:
    """Choose the view that shows the picture, and the same one whether it is streamed or not."""
    if not options.reveals:
        return View()
    has_alpha = not (_is_multiband(ifd) or _ALPHAS.isdisjoint(ifd.extrasamples))
    if not (has_alpha or _is_tifffiles_default(ifd)):
        return View(resolve=look_up_channel)
    samples = np.concatenate([*map(read_rows, _judged_rows(ifd.imagelength, ifd.imagewidth))])
    # Where the planes are equal, nothing is lost by taking them for one picture.
    may_be_slices = _is_tifffiles_default(ifd) and bool((samples != samples[:, :, :1]).any())
    if not has_alpha:
        return View(may_be_slices=may_be_slices)

    def show(step: int, blend: Blend) -> Array:
        return _pictures(samples[::step, ::step], ifd, View(Transparency(blend)))[0]

    step = _FIRST_LOOK_STEP if is_visible(show(_FIRST_LOOK_STEP, over_white)) else 1
    transparency = choose_transparency(partial(show, step), is_map=is_map(ifd))
    return View(transparency, look_up_channel, may_be_slices)


def _is_tifffiles_default(ifd: Any) -> bool:
    """Tell whether a page has the layout in which tifffile saves three or four slices."""
    is_planar_rgb = ifd.photometric == PHOTOMETRIC.RGB and ifd.planarconfig == PLANARCONFIG.SEPARATE
    is_by_tifffile = ifd.software.startswith("tifffile") or ifd.is_shaped
    return bool(is_planar_rgb and is_by_tifffile and not is_map(ifd))


def _judged_rows(height: int, width: int) -> list[slice]:
    if height * width <= _MOST_JUDGED_PIXELS or height <= _JUDGED_BANDS * _ROWS_IN_BAND:
        return [slice(0, height)]
    middles = (height * (2 * band + 1) // (2 * _JUDGED_BANDS) for band in range(_JUDGED_BANDS))
    tops = (middle - middle % _ROWS_IN_BAND for middle in middles)
    return [slice(top, min(top + _ROWS_IN_BAND, height)) for top in tops]


def pages_in(ifd: Any) -> int:
    """Count the slices and spectral bands behind an IFD, each of which is a page."""
    if not is_understood(ifd):
        return 1
    return int(ifd.imagedepth * (ifd.samplesperpixel if _is_multiband(ifd) else 1))


def is_understood(ifd: Any) -> bool:
    """Tell whether `interpret` knows the colour space, or refuse what Pillow cannot read either."""
    if ifd.dtype is None or ifd.dtype.kind not in "buif":
        raise BadImageError(f"its {ifd.bitspersample}-bit samples are not real numbers")
    if ifd.photometric == PHOTOMETRIC.YCBCR:
        return ifd.compression in _DECODED_TO_RGB and ifd.planarconfig == PLANARCONFIG.CONTIG
    if ifd.photometric not in (*_COLOR_SAMPLES, PHOTOMETRIC.CIELAB):
        name = getattr(ifd.photometric, "name", ifd.photometric)
        raise BadImageError(f"its colour space, {name}, is not supported")
    return ifd.photometric in _COLOR_SAMPLES


def metadata_of(page_count: int, pixel_count: int, ranges: set[Any]) -> Metadata:
    """Describe a file. It has a stored range only if all its IFDs have the same one."""
    common = next(iter(ranges)) if len(ranges) == 1 else None
    is_stated = common is not None and max(common) < 65535
    return Metadata(page_count, pixel_count, common, is_stated)


def stored_range_of(ifd: Any) -> tuple[float, float] | None:
    """Return the stored values that `interpret` makes black and white, if it spreads them."""
    if not _has_levels(ifd) or ifd.photometric == PHOTOMETRIC.PALETTE:
        return None
    top = 2**ifd.bitspersample - 1
    return (top, 0) if _is_negative(ifd) else (0, top)


def interpret(samples: Array, ifd: Any, view: View) -> list[tuple[Array, Array | None]]:
    """Turn (H, W, planes, samples in a plane) into grey or RGB, or into each spectral band.

    Each comes with its mask, if the file has a no-data value. A colour needs data in one channel.
    """
    pictures, no_data = _pictures(samples, ifd, view), no_data_of(ifd)
    if no_data is None:
        return [(picture, None) for picture in pictures]
    channels = np.moveaxis(samples.reshape(*samples.shape[:2], -1), -1, 0)
    if len(pictures) > 1:
        return list(zip(pictures, _has_data(channels, no_data), strict=True))
    masks = (_has_data(each, no_data) for each in channels[: _COLOR_SAMPLES[ifd.photometric]])
    return [(pictures[0], reduce(np.logical_or, masks))]


def _pictures(stored: Array, ifd: Any, view: View) -> list[Array]:
    stored = stored.reshape(*stored.shape[:2], -1)
    samples = expand_levels(stored, 2**ifd.bitspersample - 1) if _has_levels(ifd) else stored
    if _is_multiband(ifd):
        return list(np.moveaxis(samples, -1, 0))
    count = 1 if ifd.samplesperpixel == 1 else _COLOR_SAMPLES[ifd.photometric]
    color = samples[..., :count]
    if ifd.photometric == PHOTOMETRIC.PALETTE:
        color = np.atleast_3d(view.resolve(stored[..., 0].astype(np.uint16), _palette_of(ifd)))
    elif _is_negative(ifd):
        color = _inverted(color)
    elif count == _COLOR_SAMPLES[PHOTOMETRIC.SEPARATED]:
        color = _cmyk_to_rgb(color)
    for place, kind in enumerate(ifd.extrasamples, count):
        if kind in _ALPHAS and place < samples.shape[-1]:
            alpha = samples[..., place : place + 1]
            if color.itemsize > alpha.itemsize:  # The palette has 16 bits.
                alpha = alpha.astype(np.uint16) * 257
            both = np.concatenate([color, alpha], axis=-1)
            return [view.transparency.blend(both, premultiplied=kind == EXTRASAMPLE.ASSOCALPHA)]
    return [color[..., 0] if color.shape[-1] == 1 else color]


def _palette_of(ifd: Any) -> Array:
    """Return (N, 3) colours, in 8 bits where the file's 16 were only widened from 8."""
    colors = np.asarray(ifd.colormap, np.uint16).reshape(3, -1).T
    for factor in (1, 257, 256):
        if not (colors % factor).any() and colors.max() <= 255 * factor:
            return np.asarray(colors // factor, np.uint8)
    return colors


def _has_levels(ifd: Any) -> bool:
    """Tell whether the samples are unsigned, and all have the same depth of up to 16 bits."""
    return ifd.dtype.kind in "bu" and ifd.dtype.itemsize <= 2 and isinstance(ifd.bitspersample, int)


def _is_negative(ifd: Any) -> bool:
    # tifffile takes a missing tag for min-is-white, which is right only for faxes.
    is_meant = "PhotometricInterpretation" in ifd.tags or ifd.bitspersample == 1
    return bool(ifd.photometric == PHOTOMETRIC.MINISWHITE and is_meant)


def _is_multiband(ifd: Any) -> bool:
    is_gray_with_alpha = ifd.samplesperpixel == 2 and any(ifd.extrasamples)
    has_bands = ifd.samplesperpixel > 1 and not is_gray_with_alpha
    return bool(ifd.photometric == PHOTOMETRIC.MINISBLACK and has_bands)


def _inverted(values: Array) -> Array:
    return 1 - values if values.dtype.kind == "f" else ~values


def _cmyk_to_rgb(inks: Array) -> Any:
    color, lightness = _inverted(inks[..., :3]), _inverted(inks[..., 3:])
    if inks.dtype.kind == "f":
        return color * lightness
    return np.rint(color * (lightness / np.float32(white_of(inks.dtype)))).astype(inks.dtype)


def is_map(ifd: Any) -> bool:
    """Tell whether a page is georeferenced."""
    return any(code in ifd.tags for code in GEO_TAGS)


def no_data_of(ifd: Any) -> float | None:
    """Return the stored value that GDAL declares to mean no data."""
    text = ifd.tags.valueof("GDAL_NODATA")
    try:
        return float(text.partition("\0")[0].replace(",", ".")) if isinstance(text, str) else None
    except ValueError:
        return None


def blank_of(ifd: Any) -> Any:
    """Return the value for the segments that a sparse file leaves out."""
    no_data = no_data_of(ifd)
    if no_data is None or ifd.dtype.kind != "f":
        return ifd.nodata
    with np.errstate(over="ignore"):  # tifffile takes 0 where the value is too large for the type.
        return ifd.dtype.type(no_data)


def _has_data(samples: Array, no_data: float) -> Any:
    if samples.dtype.kind != "f":
        return samples != no_data
    most = float(np.finfo(samples.dtype).max)
    if abs(abs(no_data) / most - 1) < 1e-5:  # The type's extreme is often written with six digits.
        return samples * math.copysign(1, no_data) < most * (1 - 1e-5)
    return samples != samples.dtype.type(no_data if abs(no_data) < most else math.nan)
