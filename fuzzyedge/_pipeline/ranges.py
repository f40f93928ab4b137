"""The first step: each page gets the range and the mask that a detector needs."""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from fuzzyedge._core.extras import require
from fuzzyedge._core.options import format_number
from fuzzyedge._core.ranges.extents import Extent
from fuzzyedge._core.ranges.files import choose_file_range, finite_extent, needs_extent
from fuzzyedge._files.pages import Page
from fuzzyedge._pipeline.pages import PreparedPage, Say


def with_ranges(
    source: Iterable[Page], given: Any = None, note: Say = lambda line: None
) -> Iterator[PreparedPage]:
    """Give the pages of one type one range, so that a stack's slices stay comparable.

    `given` is the user's range, and `note` is told of whatever is assumed. Where the range depends
    on the values, finding it takes a pass of its own over the source. A video never needs one.
    """
    choices, remarks = {}, set()
    for page in source:
        if (remark := page.metadata.remark) and remark not in remarks:
            remarks.add(remark)
            note(remark)
        if (dtype := page.pixels.dtype) not in choices:
            choices[dtype] = _choose_range(page, source, given, note)
        value_range, has_nonfinite = choices[dtype]
        mask = page.mask
        if has_nonfinite:
            finite = np.isfinite(page.pixels)
            finite = finite.all(axis=-1) if page.color else finite
            mask = finite if mask is None else mask & finite
        yield PreparedPage(page.pixels, page.metadata, value_range, mask, page.color)


def _choose_range(first: Page, source: Iterable[Page], given: Any, note: Say) -> tuple[Any, bool]:
    """Return the range for the pages of the first one's type, and whether some hold NaN."""
    dtype, extent = first.pixels.dtype, None
    if needs_extent(dtype, given, first.metadata.range_is_stated):
        alike = (page for page in source if page.pixels.dtype == dtype)
        extent = reduce(Extent.merge, map(_extent_of, alike))
    choice = choose_file_range(dtype, extent, given, first.metadata.stored_range)
    has_nonfinite = extent is not None and extent.nonfinite > 0
    remarks = []
    if choice.found:
        found = "from {:g} to {:g}".format(*choice.found)
        using = "using --range {} {}".format(*map(format_number, choice.assumed))
        if choice.is_faint:
            remarks.append(f"values run only {found}; {using}, but --range image would find more")
        else:
            remarks.append(f"values run {found}; {using}")
    if has_nonfinite:
        remarks.append("NaN and infinite pixels are left out")
    if remarks:
        note("; ".join(remarks))
    return choice.value_range, has_nonfinite


def _extent_of(page: Page) -> Extent:
    if not page.is_streamed:
        return finite_extent(page.pixels, page.mask)
    dask = require("dask", "dask")
    chunks = [each.to_delayed().flat for each in (page.pixels, page.mask) if each is not None]
    extents: Iterable[Extent] = dask.compute(*map(dask.delayed(finite_extent), *chunks))
    return reduce(Extent.merge, extents)
