"""The part of the region detector's fit that no public option can pass back."""

from typing import NamedTuple, Unpack

import numpy as np

from fuzzyedge._core import tones
from fuzzyedge._core.histograms import HISTOGRAM
from fuzzyedge._core.schedule.run import measure
from fuzzyedge._core.types import Array, ImageLike, InputOptions


class Equalization(NamedTuple):
    """What ``stretch="equalize"`` finds in a frame. `stretch` takes this in the word's place."""

    shares: Array
    """Each of the 256 levels' cumulative share."""

    @classmethod
    def of(cls, histogram: Array) -> "Equalization":
        return cls(tones.equalization(histogram))

    def table(self) -> Array:
        return tones.round_half_up(255 * self.shares).astype(np.uint8)


def fit_equalization(image: ImageLike, **arrays: Unpack[InputOptions]) -> Equalization:
    return Equalization.of(measure(HISTOGRAM, image, **arrays))
