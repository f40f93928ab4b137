"""The mapping behind `equalize` and `match_histogram`: each level goes by its cumulative share."""

import math
import operator
from functools import partial
from typing import NamedTuple

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.histograms import HISTOGRAM
from fuzzyedge._core.input.channels import Channels
from fuzzyedge._core.ranges.defaults import is_short_integer, whole_range
from fuzzyedge._core.stages import Filter, Local, Reduce, Strip
from fuzzyedge._core.tones import Scale
from fuzzyedge._core.types import Array
from fuzzyedge._reference.common.levels import histogram
from fuzzyedge._reference.toolbox.ranks import look_up_ranks
from fuzzyedge.transforms._apply import (
    Build,
    Measuring,
    apply_to_each,
    has_small_frames,
    one_range_at_a_time,
)
from fuzzyedge.transforms._levels import (
    DEEP_LEVELS,
    Curve,
    DType,
    by_sign,
    cast,
    is_byte,
    level_count,
    levels_of,
)
from fuzzyedge.transforms._mapping import LEVEL_PIECE_PIXELS, WholeFrames, pieces, table_stage

_RANKING_COST = 8
"""That of the kernel which ranks a small frame's pixels."""


class RankCurve(NamedTuple):
    """What becomes of a level, given the share of its frame that is no brighter."""

    curve: Curve
    """From that share to an intensity on 0..1."""
    midway: bool
    """Whether only half of the level's own pixels count toward the share."""


class ByRank(Measuring):
    """Its fit is each level's cumulative share."""

    def __init__(
        self,
        ranking: RankCurve,
        dtype: DType,
        size: int,
        ends: tuple[int, int] | None,
        scale: Scale,
    ) -> None:
        """`size` is a frame's pixels. The values beyond `ends`, if given, count as those ends."""
        self._ranking, self._dtype, self._size, self._scale = ranking, dtype, size, scale
        self._end_levels = ends and [end - int(whole_range(dtype)[0]) for end in ends]

    @property
    def reduce(self) -> Reduce[Array]:
        if is_short_integer(self._dtype):
            return HISTOGRAM
        return Reduce(partial(_count_deep_levels, self._scale), operator.add)

    def fit(self, measured: Array) -> Array:
        counts = by_sign(measured, self._dtype)
        if self._end_levels:
            black, white = self._end_levels
            counts[..., black] += counts[..., :black].sum(axis=-1)
            counts[..., white] += counts[..., white + 1 :].sum(axis=-1)
            counts = counts[..., black : white + 1]
        shares: Array = counts.cumsum(axis=-1) / self._size
        return shares - counts / (2 * self._size) if self._ranking.midway else shares

    def stage_for(self, fit: Array) -> Local:
        outputs = self._scale.values(self._ranking.curve(fit))
        if self._end_levels:
            places = np.arange(level_count(self._dtype)) - self._end_levels[0]
            outputs = outputs.take(places, axis=-1, mode="clip")
        return table_stage(outputs, self._dtype, self._dtype, self._scale)


def _count_deep_levels(scale: Scale, strip: Strip) -> Array:
    counts = np.zeros(DEEP_LEVELS, np.int64)
    for piece in pieces(*strip.pixels.shape, size=LEVEL_PIECE_PIXELS):
        kernel(histogram)(levels_of(strip.pixels[piece], scale), counts)
    return counts


def map_by_rank(channels: Channels, ranking: RankCurve, threads: int | None) -> Array:
    """Send each channel's levels through a curve of their cumulative shares."""
    dtype, size, ends = channels.pixels.dtype, channels.frame_size, _clipping_ends(channels)
    rank_count = 2 * size if ranking.midway else size
    plane_count = math.prod(channels.planes.shape[:-2])
    # One table of ranks for all the frames must be less work than a table of levels for each.
    ranks_are_fewer = 0 < rank_count <= DEEP_LEVELS * plane_count
    if has_small_frames(channels) and not is_byte(dtype) and ranks_are_fewer:
        intensities = ranking.curve(np.arange(rank_count + 1) / rank_count)
        build = partial(_ranking_stage, channels, ranking.midway, ends, intensities)
        return apply_to_each(channels, build, threads, _RANKING_COST)

    def by_table(scale: Scale) -> Filter:
        return ByRank(ranking, dtype, size, ends, scale).stage()

    tabled: Build = by_table if is_short_integer(dtype) else one_range_at_a_time(by_table)
    return apply_to_each(channels, tabled, threads)


def _ranking_stage(
    channels: Channels, midway: bool, ends: tuple[int, int] | None, intensities: Array, scale: Scale
) -> Filter:
    """Look each pixel of a small frame up by its rank, which spares it a table of 65536 levels."""
    dtype = channels.pixels.dtype
    table = intensities if scale.differs_by_frame else cast(scale.values(intensities), dtype)

    def fill_rows(pixels: Array, out: Array) -> None:
        levels = levels_of(pixels, scale)
        if ends:
            levels = levels.clip(*ends)
        if levels.dtype.kind == "i":  # flipping the sign bit keeps the order in uint16
            levels = levels.view(np.uint16) ^ np.uint16(1 << 15)
        if scale.differs_by_frame:
            shares = np.empty(out.shape)
            kernel(look_up_ranks)(levels, shares, table, midway)
            out[...] = cast(scale.values(shares), dtype)
        else:
            kernel(look_up_ranks)(levels, out, table, midway)

    return WholeFrames(fill_rows, reach=channels.planes.shape[-2])


def _clipping_ends(channels: Channels) -> tuple[int, int] | None:
    """The integers that stand for all beyond a given range. Deep levels are clipped already."""
    dtype = channels.pixels.dtype
    if not (isinstance(channels.value_range, tuple) and is_short_integer(dtype)):
        return None
    low, high = channels.value_range
    least, most = map(int, whole_range(dtype))
    black, white = (min(max(end, least), most) for end in (math.floor(low), math.ceil(high)))
    return None if (black, white) == (least, most) else (black, white)
