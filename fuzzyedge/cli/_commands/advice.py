"""Why a drawing is nearly blank or saturated, and what would draw the picture.

Few edges are right for a calm picture, and many for a busy one. So a cure is tried before it is
named, and where none finds much more than the drawing has, nothing is said.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._batch.jobs import Advice
from fuzzyedge._core.input.arrays import Frames
from fuzzyedge._core.ranges.defaults import default_range
from fuzzyedge._core.ranges.files import finite_extent
from fuzzyedge._core.ranges.labels import has_flat_regions
from fuzzyedge._core.types import Array
from fuzzyedge._files.pages import Doubt
from fuzzyedge._pipeline.pages import PreparedPage
from fuzzyedge.cli._commands.detectors import DETECTORS, Keywords

#: A smaller picture gets no advice, since any share of edges may be right for it.
_LEAST_SIDE = 16
#: With a smaller share of edge pixels, a drawing is blank even if the picture fills its range.
_BLANK = 0.0005
#: With a larger share, it is saturated. The first limit is for noise, and the second for texture.
_NOISY, _FILLED = 0.2, 0.55
#: A cure must find this many times the drawing's edge pixels. A photograph must gain more than
#: faint or deep data, since one small subject under a soft sky is an ordinary picture.
_GAIN, _PHOTOGRAPHS_GAIN = 6, 15
#: Fewer edge pixels than these are no drawing.
_LEAST_EDGES = 20
#: Data that fills less of its range than this is faint.
_FAINT = 1 / 3
#: A picture counts as noise from this `_whiteness` on.
_WHITE_NOISE = 0.9
#: A streamed image is judged by a square of this side.
_WINDOW = 1024

_FINE, _AUTO = "'fuzzyedge fine'", "'fuzzyedge auto'"
_CURES = {
    Doubt.POOR_WINDOW: "--range image replaces it",
    Doubt.DIMMING_ALPHA: "save it without that channel",
}


class Trials(NamedTuple):
    """The call that made a drawing, and a page on which to try others."""

    name: str
    keywords: Keywords
    has_range: bool
    page: PreparedPage

    def edge_count(self, **changes: Any) -> int:
        """Count the edge pixels, with some fields of the page changed."""
        detector = DETECTORS[self.name]
        page = detector.prepare(self.page._replace(**changes), self.has_range)
        return int(np.count_nonzero(detector.load()(page.pixels, **self.keywords, **page.options)))

    def untuned_edge_count(self, name: str) -> int:
        """Count the edge pixels that `fuzzyedge fine` or `fuzzyedge auto` would draw."""
        return Trials(name, {}, False, self.page).edge_count(value_range="auto")


def on_blank(trials: Trials, share: float) -> Advice | None:
    """Explain a drawing with this share of edge pixels, unless it is right to have so few."""
    page = _in_memory(trials.page)
    if min(page.shape) < _LEAST_SIDE:
        return None
    doubt, extent = page.metadata.doubt, finite_extent(page.pixels)
    is_flat = extent.low >= extent.high
    is_faint = not is_flat and _share_of_range(page) < _FAINT
    if share >= _BLANK and not is_faint:
        return None
    if doubt:
        return Advice("nearly blank", f"{doubt}; {_CURES[doubt]}")
    if is_flat:
        return None
    cause, cures = _try_cures(trials._replace(page=page), is_faint, extent.low)
    return _advice("nearly blank", cause, cures) if cures else None


def _try_cures(trials: Trials, is_faint: bool, lowest: float) -> tuple[str, list[str]]:
    """Return the likely cause of a blank drawing, and those of its cures that work."""
    page = trials.page
    is_photograph = not is_faint and page.pixels.dtype == np.uint8
    gain = _PHOTOGRAPHS_GAIN if is_photograph else _GAIN
    enough = max(_LEAST_EDGES, gain * trials.edge_count())
    # Faint texture is no cause for advice, so it is the outlines that must be missing.
    by_auto, by_fine = map(trials.untuned_edge_count, ("auto", "fine"))
    outlines = by_fine if trials.name == "auto" else by_auto
    untuned = [] if outlines < enough else [_FINE if by_fine >= outlines / 2 else _AUTO]

    def works(count: int) -> bool:
        """A cure must find enough edges and half as many as `auto`, but not fill the drawing."""
        return max(enough, by_auto / 2) <= count < math.prod(page.shape) / 3

    if is_faint:
        stretched = trials.edge_count(value_range="auto")
        cause = "the picture is dark or fills little of its range"
        cures = ["--range auto"] if works(stretched) else []
        if _holds_labels(page, lowest):
            cause = "it seems to be a mask or a map of labels"
            as_mask = trials.edge_count(value_range=(0, 1))
            if works(as_mask) and as_mask > 1.2 * stretched:
                cures = ["--range 0 1"]
        if cures or untuned:
            return cause, cures + untuned
    if trials.keywords and works(trials._replace(keywords={}).edge_count()):
        return "its options are too strict", ["the defaults"]
    if trials.name == "auto":
        return "its details are too fine", untuned
    by_channel = (trials.edge_count(pixels=page.pixels[..., n], color=False) for n in range(3))
    if untuned and page.color and any(map(works, by_channel)):
        return "its edges are in colour and not in brightness", untuned
    return "its edges seem to be soft or faint", untuned


def on_saturated(trials: Trials, share: float) -> Advice | None:
    """Explain a drawing with this share of edge pixels, unless the picture is merely busy."""
    page = _in_memory(trials.page, busiest=False)
    if min(page.shape) < _LEAST_SIDE:
        return None
    trials = trials._replace(page=page)
    if _whiteness(page) >= _WHITE_NOISE:
        cause, least = "the picture seems to be noisy", _NOISY
    else:  # A user who has chosen options may well want a dense drawing.
        cause, least = "the picture is full of fine texture", 1 if trials.keywords else _FILLED
    # The edges are counted anew, since the share may be a graded drawing's.
    if share < least or trials.edge_count() < least * math.prod(page.shape):
        return None
    if trials.untuned_edge_count("auto") < _LEAST_EDGES:
        return Advice("saturated", f"{cause}, and shows no outlines")
    return _advice("saturated", cause, [_AUTO])


def _advice(symptom: str, cause: str, cures: list[str]) -> Advice:
    return Advice(symptom, f"{cause}; try {' or '.join(cures)}")


def _share_of_range(page: PreparedPage) -> float:
    """Tell how much of the range that the detector was given the picture fills."""
    if page.value_range == "auto":
        return 1
    ends = page.value_range or default_range(page.pixels.dtype)
    black, white = finite_extent(page.pixels)[:2] if ends == "image" else ends
    low, high = page._replace(value_range="auto").with_range_in_numbers().value_range
    return float(max(0, min(high, white) - max(low, black)) / (white - black))


def _holds_labels(page: PreparedPage, lowest: float) -> bool:
    """Labels are whole numbers from 0 on, and change only where one region meets another."""
    if page.pixels.dtype.kind not in "ui" or lowest != 0 or page.color:
        return False
    plain = 0, np.iinfo(page.pixels.dtype).max
    is_unscaled = page.metadata.stored_range in (None, plain)
    return is_unscaled and has_flat_regions(Frames(page.pixels, False, None, None))


def _whiteness(page: PreparedPage) -> float:
    """Compare the steps between neighbours with those 3 pixels apart. In noise they are equal."""
    rows = _some_rows(page).astype(np.float32)
    rows = rows[..., 0] + 2 * rows[..., 1] + rows[..., 2] if page.color else rows
    steps = (abs(rows[:, gap:] - rows[:, :-gap]) for gap in (1, 3))
    # The square root keeps a few strong edges from outweighing the noise.
    near, far = (float(np.sqrt(each[np.isfinite(each)]).sum()) / each.size for each in steps)
    return near / far if far else 0


def _some_rows(page: PreparedPage) -> Array:
    rows: Array = page.pixels[:: max(1, len(page.pixels) // 16)]
    return rows


def _in_memory(page: PreparedPage, *, busiest: bool = True) -> PreparedPage:
    """Of a streamed image, read one window of the middle frame: the busiest or the central one."""
    if isinstance(page.pixels, np.ndarray):
        return page
    page = page.frame(tuple(length // 2 for length in page.shape[:-2]))
    center = (page.shape[0] // 2, page.shape[1] // 2)
    if busiest and max(page.shape) > _WINDOW:
        center = _busiest_place(page.pixels[..., 1] if page.color else page.pixels)
    starts = (
        max(0, min(middle - _WINDOW // 2, side - _WINDOW))
        for middle, side in zip(center, page.shape, strict=True)
    )
    window = tuple(slice(start, start + _WINDOW) for start in starts)
    mask = None if page.mask is None else np.asarray(page.mask[window])
    return page._replace(pixels=np.asarray(page.pixels[window]), mask=mask)


def _busiest_place(gray: Any) -> tuple[int, int]:
    """Find where a Dask array changes most, from a million of its pixels."""
    step = max(1, int(gray.size**0.5) // _WINDOW)
    # Without the copy, each part would keep its whole chunk in memory.
    overview = gray[::step, ::step].map_blocks(np.array, dtype=gray.dtype).compute()
    values = np.nan_to_num(overview.astype(float), posinf=0, neginf=0)
    changes = abs(values[1:, 1:] - values[:-1, 1:]) + abs(values[1:, 1:] - values[1:, :-1])
    if not changes.size:
        return 0, 0
    side = max(1, _WINDOW // 4 // step)  # The changes are summed in cells of a quarter window.
    for axis in (0, 1):
        changes = np.add.reduceat(changes, range(0, changes.shape[axis], side), axis)
    y, x = np.unravel_index(changes.argmax(), changes.shape)
    return int((y + 0.5) * side * step), int((x + 0.5) * side * step)
