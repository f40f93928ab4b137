"""What a step and an operation take and give."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from fuzzyedge._core.schedule.run import own_range
from fuzzyedge._files.georeferencing import with_border
from fuzzyedge._files.pages import Metadata, Page
from fuzzyedge._pipeline.steady import Fit, Steadier

#: Takes a line for the user.
Say = Callable[[str], None]


class PreparedPage(NamedTuple):
    """A page, and how an operation should take it."""

    #: (H, W) or (H, W, 3). A streamed image is a Dask array, and may have leading axes.
    pixels: Any
    metadata: Metadata = Metadata()
    #: The values that mean black and white: (low, high), "image", "auto", or None for 8 bits.
    value_range: Any = None
    #: True where the pixels are valid, if some are not. It may lack the leading axes.
    mask: Any = None
    color: bool = False
    threads: int | None = None
    #: If the user wants to hear what is fitted, takes a line about this page.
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

    @property
    def shape(self) -> tuple[int, ...]:
        """Any leading axes, the height and the width."""
        return tuple(self.pixels.shape[:-1] if self.color else self.pixels.shape)

    def frame(self, place: tuple[int, ...]) -> "PreparedPage":
        """Return the frame at a place along the leading axes of a streamed image."""
        has_stacked_mask = self.mask is not None and self.mask.ndim > 2
        mask = self.mask[place] if has_stacked_mask else self.mask
        return self._replace(pixels=self.pixels[place], mask=mask)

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

    def replaced_by(self, pixels: Any) -> Page:
        """Give a picture this page's place and scale. A filter may have added a border."""
        *stack, height, width = self.shape
        new_height, new_width = pixels.shape[len(stack) :][:2]
        metadata = with_border(self.metadata, (new_height - height) / 2, (new_width - width) / 2)
        return Page(pixels, metadata, stack_axes=len(stack))


class Result(NamedTuple):
    """What an operation makes of a page."""

    #: What the sink is to write, such as a `Page` or a `CurvesPage`. Pixels are bool, uint8,
    #: uint16, or floats on 0..1.
    page: Any
    #: How many edge pixels a detector found. For a streamed image, this is yet to be computed.
    edge_count: Any = 0


#: These two are called from several threads, and are pickled for a cluster.
Step = Callable[[PreparedPage], PreparedPage]
Operation = Callable[[PreparedPage], Result]
