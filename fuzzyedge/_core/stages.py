"""What a detector or a transform computes, apart from how that is scheduled.

There are three kinds of stage. A `Local` one has a finite reach. A `Reduce` one measures the parts
of a frame and merges the measurements; `Fitted` lets the outcome choose the stage that follows, and
`Summary` makes it the result. A `Link` one works on tiles, and then joins their seams. `Global` is
for the rare stage that fits none of these, and it cannot run on Dask.

What only one detector needs belongs in a subclass of its own, not in a field here.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from fuzzyedge._core.backends import Bound, kernel
from fuzzyedge._core.input.conversion import STRIP_PIXELS, Pixels
from fuzzyedge._core.types import Array, Region
from fuzzyedge._reference.common.masks import erode

Part = TypeVar("Part")
Origin: TypeAlias = tuple[int, int]
"""The (y, x) at which a strip or a chunk begins in its frame."""
StackIndex: TypeAlias = tuple[int | slice, ...]
"""One frame of a stack, or with one slice among its integers, a group of frames."""


class Grouping(NamedTuple):
    """How small frames go to a stage's `fill_stack`, which spares them the cost of a call each."""

    largest_frame: int
    """In pixels. Larger frames go one by one."""
    pixels: int
    """The most pixels in a group."""


@dataclass(eq=False)
class Filter:
    """What the scheduler must know of any stage that fills an array for each frame."""

    _: KW_ONLY
    dtype: Any
    """The result's. None means that of the converted pixels."""
    reach: int = 0
    """How far away a pixel can be and still affect the result."""
    pixels: Pixels = "levels"
    channels: int = 0
    """The length of an extra last axis of the result."""
    cost: float = 1
    """Time for a pixel, relative to the competitive detector. It decides the thread count."""
    grouping: Grouping | None = None
    alignment: int = 1
    """Strips and chunks, with their halo, start at multiples of this."""
    takes_whole_frames: ClassVar[bool] = False
    """Whether the stage has `fill_whole`."""

    @property
    def halo(self) -> int:
        """The reach, rounded up to the alignment."""
        return self.reach + -self.reach % self.alignment

    def result_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*shape, self.channels) if self.channels else shape

    def for_frames(self, index: StackIndex) -> "Filter":
        """The stage for these frames of a stack in memory, if each has parameters of its own."""
        return self

    def fill_whole(self, image: Array, out: Array, threads: int) -> None:
        """Fill a frame's result by kernels that share their own work among `threads` threads.

        `image` has no mask. It is converted already, or else it is RGB bytes in any layout.
        """
        raise NotImplementedError

    def fill_stack(self, frames: Array, out: Array) -> None:
        """Fill the results of a group of frames that have no mask. Each result is contiguous."""
        raise NotImplementedError


@dataclass(eq=False)
class Local(Filter):
    """A stage in which each pixel of the result depends on the pixels within its reach."""

    _: KW_ONLY
    grouping: Grouping | None = Grouping(STRIP_PIXELS, 16 * STRIP_PIXELS)  # noqa: RUF009

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        """Fill `out` with the result's rows from `top` on.

        `image` begins at `origin` in its frame, and is 0 where `mask` is False.
        """
        raise NotImplementedError

    def fill_stack(self, frames: Array, out: Array) -> None:
        for frame, result in zip(frames, out, strict=True):
            self.fill(frame, result, 0, None, (0, 0))

    def most_rows(self, width: int) -> int | None:
        """The limit on a band's height, for a stage whose working memory grows with it."""
        return None


class Drawing(Filter):
    """A stage that reads no pixels, since the reduction before it has settled the result."""

    def draw(self, out: Array, origin: Origin) -> None:
        """Fill `out`, which begins at `origin` in its frame."""
        raise NotImplementedError


@dataclass(eq=False)
class LocalKernel(Local):
    """The usual local stage: one kernel, whose result is 0 within reach of a masked pixel."""

    bound: Bound

    def fill(self, image: Array, out: Array, top: int, mask: Array | None, origin: Origin) -> None:
        twin, arguments = self.bound
        kernel(twin)(image, out, top, *arguments)
        if mask is not None:
            blank_near_masked(out, top, mask, self.reach)


def blank_near_masked(out: Array, top: int, mask: Array, radius: int, blank: float = 0) -> None:
    """Set the pixels of `out`, the rows from `top` on, that are within `radius` of a masked one."""
    if mask.all():
        return
    clear = np.empty(out.shape[:2], bool)
    kernel(erode)(mask, clear, top, radius)
    # The first two cases do what the last does, many times faster.
    if out.dtype == bool:
        out &= clear
    elif out.dtype == np.uint8 and not blank:
        out *= clear
    else:
        out[~clear] = blank


class Strip(NamedTuple):
    """Converted pixels for a `Reduce` stage to measure."""

    pixels: Array
    """They are 0 where `mask` is False."""
    mask: Array | None
    region: Region
    """The part to measure. The pixels around it serve only as neighbours."""
    origin: Origin
    value_range: Any
    """The frame's, as numbers unless it is None."""


@dataclass(eq=False)
class Reduce(Generic[Part]):
    """A measurement of a whole frame, which must not depend on how the frame is cut."""

    measure: Callable[[Strip], Part]
    merge: Callable[[Part, Part], Part]
    reach: int = 0
    measure_stack: Callable[[Array], Part] | None = None
    """Measures a group of whole frames at once, and gives a row for each."""
    cost: float = math.inf
    """As a filter's. A quick measurement gets fewer threads than the stage that it serves."""
    measure_whole: Callable[[Strip, int], Part] | None = None
    """Measures a frame that needs no conversion, and shares the work among so many threads."""


@dataclass(eq=False)
class Fitted(Filter, Generic[Part]):
    """A reduction of each frame, and then the stage that its outcome chooses."""

    reduce: Reduce[Part]
    choose: Callable[[Part], Local | Drawing | None]
    """If `reduce` can measure a stack, this must take that too, and give a stage for the stack."""
    fallback: "Fitted[Any] | None" = None
    """Takes the frames for which `choose` gives None. This stage must have its reach and alignment,
    and no grouping."""

    def fill_stack(self, frames: Array, out: Array) -> None:
        if self.reduce.measure_stack:
            stage = self.choose(self.reduce.measure_stack(frames))
            assert stage
            stage.fill_stack(frames, out)
            return
        whole = slice(0, frames.shape[1]), slice(0, frames.shape[2])
        for frame, result in zip(frames, out, strict=True):
            stage = self.choose(self.reduce.measure(Strip(frame, None, whole, (0, 0), None)))
            if isinstance(stage, Local):
                stage.fill(frame, result, 0, None, (0, 0))
            else:
                assert stage
                stage.draw(result, (0, 0))


@dataclass(eq=False)
class Summary(Filter, Generic[Part]):
    """A reduction of each frame, whose result is a row of numbers and no image."""

    reduce: Reduce[Part]
    finish: Callable[[Part], Array]

    def fill_stack(self, frames: Array, out: Array) -> None:
        assert self.reduce.measure_stack
        out[...] = self.finish(self.reduce.measure_stack(frames))


class Link(Filter):
    """A stage that marks strong and weak pixels, and keeps the weak ones that lead to a strong one.

    The marks have a finite reach, but the way from one to another may be of any length.
    """

    def mark(self, image: Array, marks: Array, top: int) -> None:
        """Fill the packed `marks` for the rows from `top` on, as `lines.hysteresis` takes them."""
        raise NotImplementedError


class Global(Filter):
    """A stage that may read any part of its frame, as a filter with a circular boundary does."""

    def tasks(self, frame: Array, out: Array, threads: int) -> Iterable[Callable[[], None]]:
        """Cut the work on a frame, as it is stored, into calls that may run in any order."""
        raise NotImplementedError
