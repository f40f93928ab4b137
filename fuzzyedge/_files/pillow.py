"""What the formats share that Pillow decodes or encodes."""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from importlib import import_module
from itertools import pairwise
from typing import IO, Any

import numpy as np

from fuzzyedge._core.input.pillow import look_up, orientation_of, to_array
from fuzzyedge._files.disk import file_size
from fuzzyedge._files.errors import decoding, truncated
from fuzzyedge._files.pages import Metadata, Page, ReadOptions, WriteOptions
from fuzzyedge._files.resolution import NO_UNIT, Resolution, per_meter, stated_resolution
from fuzzyedge._files.reveal import look_up_channel, revealed

#: The formats that hold a resolution, and the most dots per inch that fit into their headers.
_MOST_DOTS = {"JPEG": 65535, "BMP": 5e7}


def open_image(name: str, file: IO[bytes], plugin: str = "") -> Any:
    """Open a file with one plugin, which by default has the format's name.

    `Image.open` would import others, apply a pixel limit that is global to the process, and take
    the preview in a phone's JPEG for a second frame.
    """
    # Pillow raises the same errors for a header that is damaged and for one that it does not know.
    with decoding(name, "damaged, truncated or unsupported"):
        return _image_class(plugin or (name if name == "WebP" else name.title()))(file)


@cache
def _image_class(plugin: str) -> Any:
    module, _, name = plugin.partition(".")
    return getattr(import_module(f"PIL.{module}ImagePlugin"), f"{name or module}ImageFile")


def check_length(image: Any, file: IO[bytes], most_pixels_per_byte: int) -> None:
    """Refuse a file that is far too short for its image, before Pillow takes the memory."""
    if image.height * image.width > most_pixels_per_byte * file_size(file):
        raise truncated(image.format)


def read_frames(
    image: Any, options: ReadOptions, count: int | None = None, *, keeps_tint: bool = False
) -> Iterator[Page]:
    """Decode each frame of an open image, whose frames Pillow counts unless `count` is given."""
    options.check_size(image.height, image.width)
    # An animated PNG may start with a still for viewers that cannot play it.
    frames = range(bool(image.info.get("default_image")), count or getattr(image, "n_frames", 1))
    metadata = Metadata(len(frames), len(frames) * image.height * image.width)
    timing = None
    for frame in frames:
        image.seek(frame)
        options.check_size(image.height, image.width)  # A GIF's frame may enlarge its canvas.
        page = read_frame(image, metadata, options, keeps_tint=keeps_tint)
        if len(frames) > 1:
            from fuzzyedge._files.animations import timing_of  # A still is spared the import.

            timing = timing_of(image, timing)
            page = page._replace(metadata=page.metadata._replace(timing=timing))
        yield page


def read_frame(
    image: Any, metadata: Metadata, options: ReadOptions, *, keeps_tint: bool = False
) -> Page:
    """Decode the current frame. With `keeps_tint`, a table of one colour always gives colour."""
    resolve = look_up_channel if options.reveals and not keeps_tint else look_up
    page = Page(to_array(image, None, resolve), metadata)
    if image.format in ("PNG", "BMP", "DIB"):
        page = page._replace(metadata=metadata.with_resolution(_resolution(image)))
    if options.reveals and image.has_transparency_data:
        return revealed(page, partial(to_array, image, resolve=resolve))
    return page


def _resolution(image: Any) -> Resolution | None:
    if dots := image.info.get("dpi"):
        return per_meter(round(dots[0] / 0.0254), round(dots[1] / 0.0254), orientation_of(image))
    if aspect := image.info.get("aspect"):
        return stated_resolution(aspect[0], aspect[1], NO_UNIT, orientation_of(image))
    return None


def read(name: str, file: IO[bytes], options: ReadOptions) -> Iterator[Page]:
    yield from read_frames(open_image(name, file), options)


def write(
    name: str,
    file: IO[bytes],
    pages: Iterable[Page],
    options: WriteOptions,
    *,
    longest_side: int = 2**31,
    **settings: Any,
) -> None:
    from PIL import Image

    pages = list(pages)
    frames, metadata = [page.pixels for page in pages], pages[0].metadata
    if max(frames[0].shape[:2]) > longest_side:
        raise ValueError(f"{name} holds at most {longest_side} pixels a side; use .png")
    is_timed = metadata.track or metadata.timing
    if not is_timed and any(np.array_equal(*pair) for pair in pairwise(frames)):
        raise ValueError(f"{name} would merge pages that are equal; use .tif")
    first, *rest = map(Image.fromarray, frames)
    if rest:
        from fuzzyedge._files.animations import milliseconds_of

        durations = milliseconds_of(pages, name, options.note)
        settings.update(save_all=True, append_images=rest, duration=durations, loop=0)
    if name in _MOST_DOTS and (resolution := metadata.best_resolution):
        dots = resolution.dots_per_inch
        if dots and min(dots) >= 1 and max(dots) <= _MOST_DOTS[name]:
            settings["dpi"] = dots
    if options.comment:
        settings["comment"] = options.comment
    first.save(file, name, **settings)
