"""The adaptive rules as a stage."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.conversion import strip_rows
from fuzzyedge._core.stages import Local, Origin, blank_near_masked
from fuzzyedge._core.types import Array
from fuzzyedge._reference.adaptive.codes import BORDER
from fuzzyedge._reference.adaptive.pyramids import SIZES
from fuzzyedge._reference.adaptive.rules import detect, mark
from fuzzyedge.detectors.adaptive._presets import Preset

_COST = 3
"""A pixel takes far longer than this says. It is understated so that only large frames get more
threads, because each further band has a wide halo to read."""
_COST_IN_ONE_BAND = 40


@dataclass(eq=False)
class _Rules(Local):
    preset: Preset
    threshold: float
    weak: float | None
    """If given, the result marks ridges as weak above this and as strong above `threshold`."""
    alignment: int = field(default=SIZES[-1], kw_only=True)

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        """The kernel averages over valid pixels alone, so edges may come close to masked ones."""
        floor, rounds = self.preset.floor, self.preset.rounds
        if self.weak is None:
            kernel(detect)(image, out, top, floor, rounds, self.threshold, mask)
        else:
            kernel(mark)(image, out, top, floor, rounds, self.weak, self.threshold, mask)
        if mask is not None:
            blank_near_masked(out, top, mask, BORDER)

    def most_rows(self, width: int) -> int | None:
        return strip_rows(width, self.halo)


class _RulesInOneBand(_Rules):
    takes_whole_frames = True

    def fill_whole(self, image: Array, out: Array, threads: int) -> None:
        assert self.weak is not None
        floor, rounds = self.preset.floor, self.preset.rounds
        kernel(mark)(image, out, 0, floor, rounds, self.weak, self.threshold, None, threads)

    def most_rows(self, width: int) -> int | None:
        return None


def adaptive_stage(
    preset: Preset, threshold: float, dtype: Any, weak: float | None = None
) -> Local:
    """Edges, their strength if `dtype` is float32, or marks if there is a `weak` threshold."""
    return _Rules(
        preset, threshold, weak, dtype=dtype, reach=preset.reach, pixels="color", cost=_COST
    )


def marking_in_one_band(preset: Preset, threshold: float, weak: float) -> Local:
    """Marks for a small picture of bytes, read as it is. With a mask, give it one thread."""
    return _RulesInOneBand(
        preset,
        threshold,
        weak,
        dtype=np.uint8,
        reach=preset.reach,
        pixels="stored",
        cost=_COST_IN_ONE_BAND,
    )
