"""Transforms that send each value through a curve."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fuzzyedge._core import options
from fuzzyedge._core.ranges import Extent
from fuzzyedge._core.strips import packed
from fuzzyedge._core.types import Array, ChannelAxis, ImageLike, ValueRange
from fuzzyedge.transforms._channel import Channel, Curve, count_codes, is_short_integer
from fuzzyedge.transforms._options import intensities, intensity_pair
from fuzzyedge.transforms._picture import Index, Picture, whole_range


def map_curve(
    image: ImageLike, curve: Curve, value_range: ValueRange, channel_axis: ChannelAxis
) -> Array:
    """Send every channel through one curve from 0..1 to 0..1."""
    picture = Picture(image, value_range, channel_axis)
    return picture.map_alike(lambda channel, out: channel.map_shares(curve, out))


def adjust(
    image: ImageLike,
    *,
    in_range: ArrayLike = (0, 1),
    out_range: ArrayLike = (0, 1),
    gamma: float = 1,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Stretch a band of intensities over another, as MATLAB's ``imadjust`` does.

    Parameters
    ----------
    in_range : (low, high)
        The band to keep; the rest is clipped. One pair for each channel, as `stretch_limits`
        gives, will do too.
    out_range : (low, high)
        Where the band's ends go. Reversed, it gives a negative.
    gamma : float
        The curve's exponent. Below 1 it brightens.

    Examples
    --------
    >>> adjust(np.array([0, 100, 150, 255], np.uint8), in_range=(0.2, 0.6))
    array([  0, 123, 248, 255], dtype=uint8)
    """
    bands = intensities("in_range", in_range)
    if bands.shape[-1:] != (2,):
        raise ValueError(f"in_range must be (low, high), not {options.shown(in_range)}")
    if np.any(bands[..., 0] >= bands[..., 1]):
        raise ValueError(
            f"in_range must have low below high, not {options.shown(in_range)}; "
            "for a negative, reverse out_range"
        )
    first, last = intensity_pair("out_range", out_range)
    power = options.real("gamma", gamma, 0, strict=True)

    def curve(band: Array) -> Curve:
        low, high = band
        return lambda x: (
            first + (last - first) * ((x.clip(low, high) - low) / (high - low)) ** power
        )

    if bands.ndim == 1:
        return map_curve(image, curve(bands), value_range, channel_axis)
    picture = Picture(image, value_range, channel_axis)
    shape = (*picture.channels_shape, 2)
    try:
        bands = np.broadcast_to(bands, shape)
    except ValueError:
        raise ValueError(
            f"in_range must have the shape (2,) or {shape} for this image, not {bands.shape}"
        ) from None
    return picture.map_channels(lambda at, channel, out: channel.map_shares(curve(bands[at]), out))


def complement(
    image: ImageLike, *, value_range: ValueRange = None, channel_axis: ChannelAxis = "auto"
) -> Array:
    """Make the negative, 1 − x.

    Examples
    --------
    >>> complement(np.array([0, 55, 255], np.uint8))
    array([255, 200,   0], dtype=uint8)
    """

    def fill(channel: Channel, out: Array) -> None:
        if value_range is None and is_short_integer(out.dtype):
            np.invert(channel.pixels, out=out)
        else:
            channel.map_shares(lambda x: 1 - x, out)

    return Picture(image, value_range, channel_axis).map_alike(fill)


def log(
    image: ImageLike,
    *,
    c: float = 1,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Compress high values by c ln(1 + x).

    Without a `value_range`, floats of any size pass unscaled and unclipped. That suits a Fourier
    spectrum, which `rescale` can then bring to 0..1.

    Examples
    --------
    >>> log(np.array([0, 1, 1e6])).round(2)
    array([ 0.  ,  0.69, 13.82])
    """
    gain = options.real("c", c, 0, strict=True)
    picture = Picture(image, value_range, channel_axis, any_floats=True)

    def unscaled(values: Array) -> Array:
        if values.min() <= -1:
            raise ValueError(f"image must be above -1 for ln(1 + x), but holds {values.min():g}")
        return gain * np.log1p(values, dtype=np.float64)

    def fill(channel: Channel, out: Array) -> None:
        if value_range is None and out.dtype.kind == "f":
            channel.map_values(unscaled, out)
        else:
            channel.map_shares(lambda x: np.minimum(gain * np.log1p(x), 1), out)

    return picture.map_alike(fill)


def contrast_stretch(
    image: ImageLike,
    *,
    m: float | None = None,
    e: float = 4,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Darken below `m` and brighten above it, by 1 / (1 + (m / x)^e).

    Parameters
    ----------
    m : float, optional
        The intensity that goes to 0.5. The default is each channel's mean.
    e : float
        The steepness. A high one thresholds at `m`.

    Examples
    --------
    >>> contrast_stretch([0, 0.25, 0.5, 1], m=0.5, e=2)
    array([0. , 0.2, 0.5, 0.8])
    """
    steepness = options.real("e", e, 0, strict=True)

    def curve(middle: float) -> Curve:
        def stretched(x: Array) -> Array:
            with np.errstate(all="ignore"):
                return np.where(x > 0, 1 / (1 + (middle / x) ** steepness), 0)

        return stretched

    if m is not None:
        return map_curve(image, curve(options.real("m", m, 0, 1)), value_range, channel_axis)
    picture = Picture(image, value_range, channel_axis)
    return picture.map_channels(lambda _, ch, out: ch.map_shares(curve(_mean_share(ch)), out))


def _mean_share(channel: Channel) -> float:
    if is_short_integer(channel.pixels.dtype):
        codes, values = channel.levels()
        return float(count_codes(codes) @ channel.shares(values) / channel.pixels.size)
    total = sum(channel.shares(channel.pixels[strip]).sum() for strip in channel.strips())
    return float(total / channel.pixels.size)


def apply_curve(
    image: ImageLike,
    curve: ArrayLike,
    *,
    value_range: ValueRange = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Map intensities through `curve`: outputs at evenly spaced inputs, joined by straight lines.

    Examples
    --------
    >>> apply_curve([0.25, 0.5, 0.75], [0, 0.8, 1])
    array([0.4, 0.8, 0.9])
    """
    outputs = intensities("curve", curve)
    if outputs.ndim != 1 or len(outputs) < 2:
        raise ValueError(f"curve must be a row of two or more values, not {options.shown(curve)}")
    inputs = np.linspace(0, 1, len(outputs))
    return map_curve(image, lambda x: np.interp(x, inputs, outputs), value_range, channel_axis)


def rescale(
    image: ImageLike,
    *,
    out_range: ArrayLike = (0, 1),
    dtype: DTypeLike | None = None,
    channel_axis: ChannelAxis = "auto",
) -> Array:
    """Send each channel's least and greatest value, whatever they are, to the ends of `out_range`.

    Parameters
    ----------
    out_range : (low, high)
        On 0..1 of the result's dtype. A constant channel goes to `low`.
    dtype : dtype, optional
        The result's. The default is the image's.

    Examples
    --------
    >>> rescale([-1000.0, 0, 3000], dtype=np.uint8)
    array([  0,  64, 255], dtype=uint8)
    """
    first, last = intensity_pair("out_range", out_range)
    picture = Picture(image, (0, 1), channel_axis)  # any range will do, since each has its own
    target: np.dtype[Any] = picture.pixels.dtype if dtype is None else np.dtype(dtype)
    if target.kind not in "buif" or not target.isnative:
        raise TypeError(f"dtype must be a native integer or float, such as uint8, not {target}")

    def fill(_: Index, channel: Channel, out: Array) -> None:
        pixels = packed(channel.pixels)
        own = Channel(pixels, *Extent(float(pixels.min()), float(pixels.max())).as_range())
        scale = Channel(out, *whole_range(target))
        own.map_values(lambda x: scale.values(first + (last - first) * own.shares(x)), out)

    return picture.map_channels(fill, target)
