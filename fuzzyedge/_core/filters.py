"""What a detector or one of its stages computes, apart from how that is scheduled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fuzzyedge._core.strips import Pixels
from fuzzyedge._core.survey import Survey


@dataclass(frozen=True, slots=True)
class Filter:
    """A kernel, called as ``kernel(strip, out, top, *arguments)``, and what it needs."""

    kernel: str
    """Its name, as "job.function"."""
    dtype: Any
    """The result's. None means that of the strips."""
    reach: int
    """How far away a pixel can be and still affect the result."""
    arguments: tuple[Any, ...] = ()
    fit: Callable[[Survey], tuple[Any, ...]] | None = None
    """Makes the arguments from each frame's survey, in place of `arguments`."""
    patch_radius: int | None = None
    """The radius of the patches in that survey, if `fit` needs them."""
    pixels: Pixels = "levels"
    channels: int = 0
    """The length of an extra last axis of the result."""
    margin: int | None = None
    """The result is `blank` this near to a masked pixel. The default is the reach."""
    blank: float = 0
    takes_mask: bool = False
    """Whether the kernel's last argument is the strip's mask, or None."""
    takes_stacks: bool = False
    """Whether the kernel also takes (N, H, W), which spares small frames a call each."""
    copies_strips: bool = False
    """Whether the kernel's scratch grows with the strip, which must then always be short."""
    alignment: int = 1
    """Strips and tiles, with their halo, start at multiples of this."""
    cost: float = 1
    """Time for a pixel, relative to the competitive detector. It decides the thread count."""

    def result_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*shape, self.channels) if self.channels else shape

    @property
    def halo(self) -> int:
        """The reach, rounded up to the alignment."""
        return -(-self.reach // self.alignment) * self.alignment
