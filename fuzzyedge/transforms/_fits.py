"""The transforms that measure a channel, in two steps: one gives the fit, and one takes it.

A video needs them apart, so that it can hold a fit from frame to frame.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._core.ranges.defaults import whole_range
from fuzzyedge._core.schedule.run import measure_frame, run_into
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array
from fuzzyedge.transforms import _clahe, _equalize, _points, _stretch
from fuzzyedge.transforms._apply import Measuring, stored_frames
from fuzzyedge.transforms._ranks import ByRank, RankCurve
from fuzzyedge.transforms._tiles import Clahe, grid_for

Keywords = dict[str, Any]


class Steps(NamedTuple):
    """A transform of one channel."""

    fit: Callable[[], Any]
    """Measures the channel."""
    apply: Callable[[Any], Array]
    """Transforms the channel by its own fit, or by another channel's of the same shape."""


class _Channel(NamedTuple):
    pixels: Array
    scale: Scale
    threads: int | None

    def steps_of(self, measuring: Measuring) -> Steps:
        frame = stored_frames(self.pixels)

        def fit() -> Any:
            return measuring.fit(measure_frame(measuring.reduce, frame, "stored", self.threads))

        def apply(fit: Any) -> Array:
            result = np.empty(frame.shape, self.pixels.dtype)
            run_into(measuring.stage_for(fit), frame, result, self.threads)
            return result

        return Steps(fit, apply)

    def transformed(self, function: Callable[..., Array], **keywords: Any) -> Array:
        return function(self.pixels, **keywords, value_range=self.scale, threads=self.threads)


def _contrast_stretch(channel: _Channel, **keywords: Any) -> Steps:
    return Steps(
        lambda: float(channel.pixels.mean()) / channel.scale.high,
        lambda mean: channel.transformed(_stretch.contrast_stretch, **keywords, m=mean),
    )


def _rescale(channel: _Channel, **keywords: Any) -> Steps:
    def apply(extremes: tuple[float, float]) -> Array:
        low, high = (end / channel.scale.high for end in extremes)
        if low >= high:  # a fit to a constant frame says nothing of this one
            return _points.rescale(channel.pixels, **keywords, threads=channel.threads)
        return channel.transformed(_points.adjust, **keywords, in_range=(low, high))

    return Steps(lambda: (float(channel.pixels.min()), float(channel.pixels.max())), apply)


def _by_rank(channel: _Channel, ranking: RankCurve) -> Steps:
    pixels = channel.pixels
    return channel.steps_of(ByRank(ranking, pixels.dtype, pixels.size, None, channel.scale))


def _tile_by_tile(channel: _Channel, **keywords: Any) -> Steps:
    keywords = {**(_clahe.clahe.__kwdefaults__ or {}), **keywords}
    for array_option in ("value_range", "channel_axis", "threads"):
        del keywords[array_option]
    settings, pixels = _clahe.check_settings(**keywords), channel.pixels
    grid = grid_for(pixels.shape, settings.tile_counts)
    return channel.steps_of(Clahe(settings, grid, pixels.dtype, pixels.size, channel.scale))


_STEPS: dict[str, Callable[..., Steps]] = {
    "clahe": _tile_by_tile,
    "contrast_stretch": _contrast_stretch,
    "equalize": lambda channel, **given: _by_rank(channel, _equalize.equalizing(**given)),
    "match_histogram": lambda channel, **given: _by_rank(channel, _equalize.matching(**given)),
    "rescale": _rescale,
}


def measures_channels(name: str, keywords: Keywords) -> bool:
    """Whether the transform of this name fits itself to each channel, with these keywords."""
    is_given_its_fit = name == "contrast_stretch" and "m" in keywords
    return name in _STEPS and not is_given_its_fit


def for_channel(name: str, keywords: Keywords, pixels: Array, threads: int | None) -> Steps:
    """The steps of such a transform for one grey frame of uint8 or uint16, over its whole range."""
    return _STEPS[name](_Channel(pixels, Scale(*whole_range(pixels.dtype)), threads), **keywords)
