"""The adaptive rules as a stage."""

from dataclasses import dataclass
from typing import Any

from fuzzyedge._core.backends import kernel
from fuzzyedge._core.input.conversion import strip_rows
from fuzzyedge._core.stages import Local, Origin, blank_near_masked
from fuzzyedge._core.types import Array
from fuzzyedge._reference.adaptive.codes import BORDER
from fuzzyedge._reference.adaptive.pyramids import SIZES
from fuzzyedge._reference.adaptive.rules import detect, mark
from fuzzyedge.detectors.adaptive._presets import Preset


@dataclass(eq=False)
class _Rules(Local):
    preset: Preset
    threshold: float
    weak: float | None
    alignment = SIZES[-1]

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        """The kernel averages over valid pixels alone, so edges may come close to masked ones."""
        floor, rounds = self.preset.floor, self.preset.rounds
        if self.weak is None:
            kernel(detect)(image, out, top, floor, rounds, self.threshold, mask)
        else:
            kernel(mark)(image, out, top, floor, rounds, self.weak, self.threshold, mask)
        if mask is not None:
            blank_near_masked(out, top, mask, BORDER)

    def most_rows(self, width: int) -> int:
        return strip_rows(width, self.halo)


def adaptive_stage(
    preset: Preset, threshold: float, dtype: Any, weak: float | None = None
) -> Local:
    """Edges, their strength if `dtype` is float32, or marks if there is a `weak` threshold."""
    # The cost is far less than the truth, since each further band has a wide halo to read.
    return _Rules(preset, threshold, weak, dtype=dtype, reach=preset.reach, pixels="color", cost=3)
