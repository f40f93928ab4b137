"""Transforms that send each value through a curve."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fuzzyedge._core import options
from fuzzyedge._core.array_options import intensities, intensity_pair
from fuzzyedge._core.input.channels import Channels, own_ranges, working_dtype
from fuzzyedge._core.ranges.defaults import is_short_integer, whole_range
from fuzzyedge._core.stages import Filter, Local, Origin, Reduce, StackIndex
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge.transforms._apply import (
    USUAL_COST,
    Select,
    apply_to_all,
    apply_to_each,
    by_range,
    fill_planes,
    fitted,
    new_image,
    with_alpha,
)
from fuzzyedge.transforms._levels import Curve, DType
from fuzzyedge.transforms._mapping import (
    FUNCTION_COST,
    OnStored,
    as_rows,
    curve_stage,
    function_stage,
)

_Extremes = tuple[Array, Array]


def _extremes(frames: Array) -> _Extremes:
    rows = as_rows(frames)
    return rows.min(axis=1), rows.max(axis=1)


_EXTREMES: Reduce[_Extremes] = Reduce(
    lambda strip: (strip.pixels.min(keepdims=True), strip.pixels.max(keepdims=True)),
    lambda one, other: (np.minimum(one[0], other[0]), np.maximum(one[1], other[1])),
    measure_stack=_extremes,
)
"""Each frame's least and greatest value."""


def map_curve(channels: Channels, curve: Curve, threads: int | None) -> Array:
    """Send every channel through one curve from 0..1 to 0..1."""
    dtype, size = channels.pixels.dtype, channels.pixels.size
    if not size:
        return with_alpha(channels, new_image(channels, None))
    ends = channels.ranges()
    if isinstance(ends, tuple):
        return apply_to_all(channels, curve_stage(curve, Scale(*ends), dtype, size), threads)
    select = by_range(ends, lambda scale: curve_stage(curve, scale, dtype, channels.frame_size))
    return _map_each(channels, select, threads)


def _map_each(channels: Channels, select: Select, threads: int | None) -> Array:
    """Apply curves whose range or shape differs from frame to frame."""
    result = new_image(channels, None)
    cost = USUAL_COST if is_short_integer(result.dtype) else FUNCTION_COST
    fill_planes(channels, select, channels.planes_of(result), threads, cost)
    return with_alpha(channels, result)


def adjust(
    image: ImageLike,
    *,
    in_range: ArrayLike = (0, 1),
    out_range: ArrayLike = (0, 1),
    gamma: float = 1,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Stretch a band of intensities over another, as MATLAB's ``imadjust`` does.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    in_range : (low, high)
        The band to keep; the rest is clipped. One pair for each channel, as `stretch_limits`
        gives, will do too.
    out_range : (low, high)
        Where the band's ends go. Reversed, it gives a negative.
    gamma : float
        The curve's exponent. Below 1 it brightens.
    value_range : (low, high) or "image", optional
        The values that mean 0 and 1. The default is the whole range of an 8-bit or 16-bit integer,
        0..255 for wider integers, and 0..1 for floats. "image" takes each frame's own extremes.
    channel_axis : "auto", int or None
        The colour axis. "auto" takes a last axis of length 1, 3 or 4 for it.
    threads : int, optional
        The default suits the image's size and the CPUs. The result does not depend on it.

    Returns
    -------
    ndarray
        The adjusted image, with the shape and dtype of `image`.

    Examples
    --------
    >>> adjust(np.array([0, 100, 150, 255], np.uint8), in_range=(0.2, 0.6))
    array([  0, 123, 248, 255], dtype=uint8)
    """
    bands = intensities("in_range", in_range)
    if bands.shape[-1:] != (2,):
        raise ValueError(f"in_range must be (low, high), not {options.brief(in_range)}")
    if np.any(bands[..., 0] >= bands[..., 1]):
        raise ValueError(
            f"in_range must have low below high, not {options.brief(in_range)}; "
            "for a negative, reverse out_range"
        )
    first, last = intensity_pair("out_range", out_range)
    power = options.real("gamma", gamma, 0, strict=True)

    def curve(band: Array) -> Curve:
        within = Scale.of_frames(band)

        def stretched(x: Array) -> Array:
            values: Array = x.clip(*within)
            values -= within.low
            values /= within.high - within.low
            values **= power
            return first + (last - first) * values

        return stretched

    # A band within the lowest 12 bits shows that the caller knows where the values lie.
    channels = Channels(image, value_range, channel_axis, may_be_dark=bool((bands <= 1 / 16).all()))
    if bands.ndim == 1:
        return map_curve(channels, curve(bands), threads)
    shape = (*channels.planes.shape[:-2], 2)
    try:
        bands = np.broadcast_to(bands, shape)
    except ValueError:
        raise ValueError(
            f"in_range must have the shape (2,) or {shape} for this image, not {bands.shape}"
        ) from None
    if not channels.pixels.size:
        return with_alpha(channels, new_image(channels, None))
    ends = channels.ranges()

    def select(index: StackIndex) -> Filter:
        scale = Scale(*ends) if isinstance(ends, tuple) else Scale.of_frames(ends[index])
        return curve_stage(curve(bands[index]), scale, channels.pixels.dtype, channels.frame_size)

    return _map_each(channels, select, threads)


class _Inversion(OnStored):
    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        np.invert(image, out=out)


_INVERSION = _Inversion(cost=0.2)


def complement(
    image: ImageLike,
    *,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Make the negative, 1 − x.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    value_range : (low, high) or "image", optional
        The values that mean 0 and 1. The default is the whole range of an 8-bit or 16-bit integer,
        0..255 for wider integers, and 0..1 for floats. "image" takes each frame's own extremes.
    channel_axis : "auto", int or None
        The colour axis. "auto" takes a last axis of length 1, 3 or 4 for it.
    threads : int, optional
        The default suits the image's size and the CPUs. The result does not depend on it.

    Returns
    -------
    ndarray
        The negative, with the shape and dtype of `image`.

    Examples
    --------
    >>> complement(np.array([0, 55, 255], np.uint8))
    array([255, 200,   0], dtype=uint8)
    """
    channels = Channels(image, value_range, channel_axis)
    if value_range is None and is_short_integer(channels.pixels.dtype):
        return apply_to_all(channels, _INVERSION, threads)
    return map_curve(channels, lambda x: 1 - x, threads)


def log(
    image: ImageLike,
    *,
    c: float = 1,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Compress high values by c ln(1 + x).

    Without a `value_range`, floats of any size pass unscaled and unclipped. That suits a Fourier
    spectrum, which `rescale` can then bring to 0..1.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    c : float
        The gain. Where there is a range, results above 1 are clipped.
    value_range : (low, high) or "image", optional
        The values that mean 0 and 1. The default is the whole range of an 8-bit or 16-bit integer,
        0..255 for wider integers, and 0..1 for floats. "image" takes each frame's own extremes.
    channel_axis : "auto", int or None
        The colour axis. "auto" takes a last axis of length 1, 3 or 4 for it.
    threads : int, optional
        The default suits the image's size and the CPUs. The result does not depend on it.

    Returns
    -------
    ndarray
        The compressed image, with the shape and dtype of `image`.

    Examples
    --------
    >>> log(np.array([0, 1, 1e6])).round(2)
    array([ 0.  ,  0.69, 13.82])
    """
    gain = options.real("c", c, 0, strict=True)
    channels = Channels(image, value_range, channel_axis, any_floats=True)
    dtype = channels.pixels.dtype

    def unscaled(values: Array) -> Array:
        if values.min() <= -1:
            raise ValueError(f"image must be above -1 for ln(1 + x), but holds {values.min():g}")
        return gain * np.log1p(values, dtype=np.float64)

    if value_range is None and dtype.kind == "f":
        return apply_to_all(channels, function_stage(unscaled, dtype, dtype, 0), threads)
    return map_curve(channels, lambda x: np.minimum(gain * np.log1p(x), 1), threads)


def apply_curve(
    image: ImageLike,
    curve: ArrayLike,
    *,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Map intensities through `curve`: outputs at evenly spaced inputs, joined by straight lines.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    curve : array_like
        Two or more outputs on 0..1. The first is for black, and the last for white.
    value_range : (low, high) or "image", optional
        The values that mean 0 and 1. The default is the whole range of an 8-bit or 16-bit integer,
        0..255 for wider integers, and 0..1 for floats. "image" takes each frame's own extremes.
    channel_axis : "auto", int or None
        The colour axis. "auto" takes a last axis of length 1, 3 or 4 for it.
    threads : int, optional
        The default suits the image's size and the CPUs. The result does not depend on it.

    Returns
    -------
    ndarray
        The mapped image, with the shape and dtype of `image`.

    Examples
    --------
    >>> apply_curve([0.25, 0.5, 0.75], [0, 0.8, 1])
    array([0.4, 0.8, 0.9])
    """
    outputs = intensities("curve", curve)
    if outputs.ndim != 1 or len(outputs) < 2:
        raise ValueError(f"curve must be a row of two or more values, not {options.brief(curve)}")
    inputs = np.linspace(0, 1, len(outputs))
    channels = Channels(image, value_range, channel_axis)
    return map_curve(channels, lambda x: np.interp(x, inputs, outputs), threads)


def rescale(
    image: ImageLike,
    *,
    out_range: ArrayLike = (0, 1),
    dtype: DTypeLike | None = None,
    channel_axis: ChannelAxis = "auto",
    threads: int | None = None,
) -> Array:
    """Send each channel's least and greatest value, whatever they are, to the ends of `out_range`.

    Parameters
    ----------
    image : array_like
        Grey or colour, with any leading axes as a stack of independent frames.
    out_range : (low, high)
        On 0..1 of the result's dtype. A constant channel goes to `low`.
    dtype : dtype, optional
        The result's. The default is the image's.
    channel_axis : "auto", int or None
        The colour axis. "auto" takes a last axis of length 1, 3 or 4 for it.
    threads : int, optional
        The default suits the image's size and the CPUs. The result does not depend on it.

    Returns
    -------
    ndarray
        The rescaled image, with the shape of `image`. Unlike ``mat2gray``, which takes one least
        and one greatest value for the whole array, it may change the balance of the colours.

    Examples
    --------
    >>> rescale([-1000.0, 0, 3000], dtype=np.uint8)
    array([  0,  64, 255], dtype=uint8)
    """
    first, last = intensity_pair("out_range", out_range)
    channels = Channels(image, (0, 1), channel_axis)  # any range will do, since each has its own
    source = channels.pixels.dtype
    target: DType = channels.dtype if dtype is None else np.dtype(dtype)
    if target.kind not in "buif" or not target.isnative:
        raise TypeError(f"dtype must be a native integer or float, such as uint8, not {target}")
    new = Scale(*whole_range(target))

    def choose(extremes: _Extremes) -> Local:
        own = Scale.of_frames(own_ranges(*extremes))

        def spread(x: Array) -> Array:
            return new.values(first + (last - first) * own.shares(x))

        return function_stage(spread, source, working_dtype(target), channels.frame_size)

    return apply_to_each(channels, lambda _: fitted(_EXTREMES, choose), threads, dtype=target)
