"""What the axes of a bare array mean, as in an NPY or Zarr file."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from fuzzyedge._files.chunks import Region, dask_array
from fuzzyedge._files.errors import NoPixelsError
from fuzzyedge._files.pages import Metadata, Page, ReadOptions
from fuzzyedge._files.samples import in_native_order


class Axes(NamedTuple):
    """An array's shape, read as the detectors read it."""

    stack: tuple[int, ...]
    height: int
    width: int
    #: The length of the colour axis, if there is one.
    channels: tuple[int, ...]

    @property
    def metadata(self) -> Metadata:
        count = math.prod(self.stack)
        return Metadata(count, count * self.height * self.width)

    @property
    def page_samples(self) -> int:
        return self.height * self.width * math.prod(self.channels)

    def as_pages(self, array: Any) -> Any:
        """Return the array, or any part along its stack, with exactly one leading axis."""
        pages = array.reshape(-1, self.height, self.width, *self.channels)
        return in_native_order(self._gray_or_rgb(pages))

    def as_chunks(
        self, read: Callable[[Region], Any], dtype: Any, unit: tuple[int, ...], options: ReadOptions
    ) -> Page:
        """Return the array that `read` gives in regions, each a whole number of `unit`."""
        shape = (*self.stack, self.height, self.width)
        array = dask_array(read, shape, self.channels, dtype.newbyteorder("="), unit, options)
        return Page(self._gray_or_rgb(array), self.metadata, stack_axes=len(self.stack))

    def _gray_or_rgb(self, array: Any) -> Any:
        if self.channels == (1,):
            return array[..., 0]
        return array[..., :3] if self.channels == (4,) else array


def axes_of(shape: tuple[int, ...], dtype: Any) -> Axes:
    """Interpret an array's shape, or refuse an array that is no image."""
    if dtype.kind not in "buif":
        what = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
        raise NoPixelsError(f"not an image: the array holds {what}")
    if len(shape) < 2 or min(shape) < 1 or (len(shape) > 2 and shape[-1] == 2):
        raise NoPixelsError(f"not an image: the array's shape is {shape}")
    if len(shape) > 2 and shape[-1] in (1, 3, 4):
        return Axes(shape[:-3], shape[-3], shape[-2], shape[-1:])
    return Axes(shape[:-2], shape[-2], shape[-1], ())
