"""An input's pages, each with the range and the mask that a detector needs."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from fuzzyedge._batch.inputs import STANDARD_STREAM
from fuzzyedge._batch.steady import Fit, Steadier
from fuzzyedge._core.options import format_number
from fuzzyedge._core.ranges.extents import Extent
from fuzzyedge._core.ranges.files import choose_file_range, finite_extent, needs_extent
from fuzzyedge._core.schedule.run import own_range
from fuzzyedge._files.pages import Metadata, PageStack, ReadOptions
from fuzzyedge._files.reader import PageReader, open_pages

#: Takes a line for the user.
Say = Callable[[str], None]


class PreparedPage(NamedTuple):
    """A page, and how an operation should take it."""

    #: (H, W) or (H, W, 3). A streamed image is a Dask array, and may have leading axes.
    pixels: Any
    metadata: Metadata = Metadata(1, 1)
    #: The values that mean black and white: (low, high), "image", or None for uint8 and bool.
    value_range: Any = None
    #: True where the pixels are valid, if some are not.
    mask: Any = None
    color: bool = False
    threads: int | None = None
    #: With --verbose, takes a line to print about this page.
    report: Say | None = None
    #: For a frame of a video, the memory of what was fitted to the frames before it.
    steadier: Steadier | None = None

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that every detector takes."""
        return {
            "value_range": self.value_range,
            "channel_axis": -1 if self.color else None,
            "mask": self.mask,
            "threads": self.threads,
        }

    def fitted(self, name: str, fit: Callable[[], Fit]) -> Fit:
        """Return what `fit` gives, or for a video's frame the fit that is held under this name."""
        return self.steadier.follow(name, fit) if self.steadier else fit()

    def with_range_in_numbers(self) -> "PreparedPage":
        """Replace a range of "auto" by numbers for this page, and in a video "image" too."""
        if self.value_range not in (("auto", "image") if self.steadier else ("auto",)):
            return self
        axis = -1 if self.color else None
        fit = partial(own_range, self.pixels, self.value_range, axis, self.mask)
        return self._replace(value_range=self.fitted("range", fit))


def open_input(
    source: str, options: ReadOptions, given: Any = None
) -> AbstractContextManager[PageReader | PageStack]:
    """Open a file, or standard input for '-'. `given` is the user's range, if there is one."""
    options = options._replace(reveals=True)
    if given is not None:  # the user's range replaces a DICOM's window, and applies to each colour
        options = options._replace(span="bits", luma=False)
    return open_pages(sys.stdin.buffer if source == STANDARD_STREAM else source, options)


def prepare_pages(
    reader: PageReader | PageStack, given: Any = None, note: Say = lambda line: None
) -> Iterator[PreparedPage]:
    """Give the pages of one type one range, so that a stack's slices stay comparable.

    Where the range depends on the values, finding it takes a pass of its own over the file.
    """
    by_dtype, remarks = {}, set()
    for page in reader:
        if (remark := page.metadata.remark) and remark not in remarks:
            remarks.add(remark)
            note(remark)
        if (dtype := page.pixels.dtype) not in by_dtype:
            alike = (each for each in reader if each.pixels.dtype == dtype)
            extents = (finite_extent(each.pixels, each.mask) for each in alike)
            by_dtype[dtype] = choose_range(dtype, extents, page.metadata, given, note)
        prepared = by_dtype[dtype](page.pixels, page.pixels.ndim == 3, page.mask)
        is_alike = prepared.metadata is page.metadata
        yield prepared if is_alike else prepared._replace(metadata=page.metadata)


def choose_range(
    dtype: Any, extents: Iterable[Extent], metadata: Metadata, given: Any, note: Say
) -> Callable[[Any, bool, Any], PreparedPage]:
    """Return a function that prepares grey or colour with its mask, and `note` what it assumes.

    `extents` is consumed only if the values matter.
    """
    extent = None
    if needs_extent(dtype, given, metadata.range_is_stated):
        extent = reduce(Extent.merge, extents, Extent())
    choice = choose_file_range(dtype, extent, given, metadata.stored_range)
    remarks = []
    if choice.found:
        found = "from {:g} to {:g}".format(*choice.found)
        using = "using --range {} {}".format(*map(format_number, choice.assumed))
        faint = f"values run only {found}; {using}, but --range image would find more"
        remarks.append(faint if choice.is_faint else f"values run {found}; {using}")
    if has_gaps := extent is not None and extent.nonfinite > 0:
        remarks.append("NaN and infinite pixels are left out")
    if remarks:
        note("; ".join(remarks))

    def prepare(pixels: Any, color: bool, mask: Any) -> PreparedPage:
        if has_gaps:
            finite = np.isfinite(pixels).all(axis=-1) if color else np.isfinite(pixels)
            mask = finite if mask is None else mask & finite
        return PreparedPage(pixels, metadata, choice.value_range, mask, color)

    return prepare
