"""What the formats take and give: pages, and the options for reading and writing them."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from fuzzyedge._core.types import Array
from fuzzyedge._files.errors import BadImageError, TooLargeError, UnequalPagesError
from fuzzyedge._files.resolution import CENTIMETER, Resolution

if TYPE_CHECKING:
    from fuzzyedge._files.video.track import Timing, Track
    from fuzzyedge._lines.curves import Curves

MAX_PIXELS = 2**30
#: The limit on a file that is never held whole. Dask's graph for more would itself fill the memory.
_MAX_STREAMED_PIXELS = 2**40
#: The count of pages where they are frames, which are not counted until the last has come.
UNCOUNTED = 0

Item = TypeVar("Item")
#: The length of a picture's shorter side, or its width and height.
Size = int | tuple[int, int]


class Doubt(StrEnum):
    """What may have hidden a picture. The cure is for the caller to name."""

    FLAT_WINDOW = "the file's window leaves one flat tone"
    POOR_WINDOW = "the file's window leaves little of the picture"
    DIMMING_ALPHA = "its alpha channel dims the picture"


class StackDescription(Protocol):
    """The axes and the scale of an ImageJ or OME stack."""

    def text(self, comment: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> str:
        """Return the description for a TIFF with as many pages, of this shape and type."""

    def resampled(self, step_x: float, step_y: float, left: float, top: float) -> Self:
        """Return it for new pixels, which span so many old ones and start at (left, top)."""


class Metadata(NamedTuple):
    """What a file says of a page and of all its pages. It travels from reader to writer."""

    page_count: int = 1
    #: The pixels of all the pages together.
    pixel_count: int = 0
    #: The file's own values that became black and white, if the pixels were scaled or inverted.
    stored_range: tuple[float, float] | None = None
    #: Whether the file chose its range, and did not merely fill a container of 16 bits.
    range_is_stated: bool = False
    doubt: Doubt | None = None
    #: The width and height of a pixel of the upright picture, in millimetres.
    pixel_size: tuple[float, float] | None = None
    #: (a, b, c, d, e, f), as in rasterio: the top left corner of a pixel lies on the map at
    #: x = a·column + b·row + c and y = d·column + e·row + f.
    transform: tuple[float, ...] | None = None
    #: The EPSG code of the map's coordinate system.
    epsg: int | None = None
    #: Where the reader has departed from the file, as a clause for the user.
    remark: str | None = None
    #: The resolution as the file states it, even where it is only a placeholder.
    resolution: Resolution | None = None
    #: The values of a GeoTIFF's tags, by their codes.
    geo_tags: dict[int, Any] | None = None
    stack: StackDescription | None = None
    #: What the frames of a video share.
    track: "Track | None" = None
    #: When this frame of a video or an animation is shown.
    timing: "Timing | None" = None

    @property
    def expected_count(self) -> int | None:
        """The count of pages, or a video's estimate of it."""
        return self.track.estimated_count if self.track else self.page_count

    def without_place(self) -> "Metadata":
        """Keep only what also suits a picture about the page, such as a chart."""
        return Metadata(self.page_count, self.pixel_count, track=self.track, timing=self.timing)

    def with_remark(self, remark: str | None) -> Self:
        """Add a clause to what the user will hear of the page."""
        return self._replace(remark="; ".join(filter(None, (self.remark, remark))) or None)

    def with_resolution(self, resolution: Resolution | None) -> Self:
        """Add a resolution, and the pixel size that follows from it."""
        if resolution is None:
            return self
        return self._replace(resolution=resolution, pixel_size=resolution.pixel_size)

    @property
    def best_resolution(self) -> Resolution | None:
        """The resolution to write: the stated one, unless the pixel size came from elsewhere."""
        stated, size = self.resolution, self.pixel_size
        if size is None or (stated is not None and stated.pixel_size == size):
            return stated
        return Resolution(10 / size[0], 10 / size[1], CENTIMETER)


class Page(NamedTuple):
    """One picture of a file. The pages of a file may differ in size."""

    #: (H, W) or (H, W, 3). A streamed file is one page, whose pixels are a Dask array.
    pixels: Any
    metadata: Metadata = Metadata()
    #: False where the file declares that a pixel holds no data, if there is such a pixel.
    mask: Any = None
    #: How many axes come before the rows, where a streamed file is a stack.
    stack_axes: int = 0

    @property
    def size(self) -> tuple[int, ...]:
        """The height and the width."""
        return tuple(self.pixels.shape[self.stack_axes : self.stack_axes + 2])

    @property
    def color(self) -> bool:
        return bool(self.pixels.ndim == self.stack_axes + 3)

    @property
    def is_streamed(self) -> bool:
        return not isinstance(self.pixels, np.ndarray)


class CurvesPage(NamedTuple):
    """The curves of one picture, with the options of `Curves.to_svg` that say how to draw them."""

    curves: "Curves"
    metadata: Metadata = Metadata()
    smooth: bool = False
    invert: bool = False
    #: If the curves are shapes that `measure` has found, its table. Row i belongs to curve i.
    table: Any = None


class PageStack:
    """Pages that were decoded together, into an array with one leading axis."""

    def __init__(
        self, pixels: Array, stored_range: tuple[float, float] | None = None, stated: bool = False
    ) -> None:
        self.pixels = pixels
        self.metadata = Metadata(len(pixels), math.prod(pixels.shape[:3]), stored_range, stated)
        self.masks: list[Array | None] = [None] * len(pixels)

    def __iter__(self) -> Iterator[Page]:
        pages = zip(self.pixels, self.masks, strict=True)
        return (Page(pixels, self.metadata, mask) for pixels, mask in pages)


class ReadOptions(NamedTuple):
    """How to decode a file."""

    #: The limit on the pixels that are decoded at once.
    max_pixels: int = MAX_PIXELS
    #: Whether the caller will hold all the pages, so that the limit applies to their sum.
    all_at_once: bool = False
    #: What a DICOM's grey levels span: its window, its stored bits, or nothing (no scaling).
    span: Literal["window", "bits", "none"] = "window"
    #: Whether only luma is wanted, so that a decoder may return that where it is quicker.
    luma: bool = False
    #: Whether to bring out a picture that a viewer would hide or tint. See `reveal.py`.
    reveals: bool = False
    #: Whether a video's frames are all scaled to the size of the first.
    same_size: bool = False
    #: Whether the pages will be made grey, and the size that they will get. A decoder may do either
    #: itself where that is quicker, and `resizing.as_asked` does the rest.
    gray: bool = False
    size: Size | None = None

    def check_size(self, height: int, width: int, pages: int = 1) -> None:
        """Refuse a size that the header gives, before memory is taken for it."""
        if min(height, width, pages) < 1:
            raise BadImageError("the image has no pixels")
        what = f"{width}x{height} in {pages} pages" if pages > 1 else f"{width}x{height}"
        self.check_count(height * width * pages, what)

    def check_count(self, pixels: int, what: str) -> None:
        """Refuse to decode this many pixels at once."""
        if pixels > self.max_pixels:
            raise TooLargeError(
                f"too large: {what} is {pixels:,} pixels and the limit is {self.max_pixels:,}"
            )

    def check_total(self, pixels: int) -> None:
        """Refuse a file that is too large even to pass through in pages or chunks."""
        if pixels > max(_MAX_STREAMED_PIXELS, self.max_pixels):
            raise TooLargeError(
                f"too large: it has {pixels:,} pixels and the limit for streaming is "
                f"{_MAX_STREAMED_PIXELS:,}"
            )


class WriteOptions(NamedTuple):
    """How to encode a file."""

    suffix: str
    #: ASCII text for the file's header, in the formats that have room for it.
    comment: str = ""
    #: Whether to store the values as they are, which only TIFF and NPY can.
    keep_values: bool = False
    #: The name of the file from which the pages were made.
    source_name: str = ""
    threads: int = 1
    #: The limit on the pixels of uncounted frames, in a format that must hold them all at once.
    max_pixels: int | None = None
    #: Takes a line for the user about what the output lacks.
    note: Callable[[str], None] = lambda line: None
    #: For a streamed page, computes a Dask array whose chunks are small.
    compute: Callable[[Any], Any] = lambda array: array.compute()

    @property
    def title(self) -> str:
        """The source's name as text."""
        return as_text(self.source_name)


def as_text(name: str) -> str:
    """Return a file's name without control characters and undecodable bytes."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", name)


def peek(pages: Iterable[Item]) -> tuple[Item, Iterator[Item]]:
    """Return the first page, and an iterator that still starts with it."""
    rest = iter(pages)
    first = next(rest)
    return first, chain([first], rest)


def as_one_array(pages: Iterable[Page]) -> Array:
    """Return the only page, or a stack in which grey joins colour, and 8 bits join 16."""
    if isinstance(pages, PageStack):
        return pages.pixels if len(pages.pixels) > 1 else pages.pixels[0]
    first, pages = peek(pages)
    count = first.metadata.page_count
    if count == 1:
        (only,) = pages  # This lets the reader run to its end, where it may find damage.
        return np.asarray(only.pixels)
    stack = np.empty((count, *first.pixels.shape), first.pixels.dtype)
    for number, (pixels, *_) in zip(range(count), pages, strict=True):
        if pixels.shape[:2] != stack.shape[1:3]:
            raise UnequalPagesError(f"its {count} pages differ in size")
        if (stack.dtype, pixels.dtype) == (np.uint8, np.uint16):
            stack = stack.astype(np.uint16) * 257
        elif (stack.dtype, pixels.dtype) == (np.uint16, np.uint8):
            pixels = pixels.astype(np.uint16) * 257
        elif stack.dtype != pixels.dtype:
            raise UnequalPagesError(f"its {count} pages differ in type")
        if pixels.ndim == stack.ndim:
            stack = np.stack([stack] * 3, axis=-1)
        stack[number] = np.atleast_3d(pixels) if stack.ndim == 4 else pixels
    return stack
