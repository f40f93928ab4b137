"""GIF, through Pillow, which takes the frames before a break for the whole animation."""

from collections.abc import Iterator
from functools import partial
from typing import IO

import numpy as np

from fuzzyedge._core.types import Array
from fuzzyedge._files import pillow
from fuzzyedge._files.errors import damaged, truncated
from fuzzyedge._files.pages import Page, ReadOptions
from fuzzyedge._files.reveal import strongest_channel

_FRAME, _EXTENSION, _TRAILER = b",!;"
_GRAPHIC_CONTROL = 0xF9
#: Some writers end a block twice.
_MOST_STRAY_ZEROS = 2

write = partial(pillow.write, "GIF", longest_side=65535)


def read(file: IO[bytes], options: ReadOptions) -> Iterator[Page]:
    image = pillow.open_image("GIF", file)
    options.check_size(image.height, image.width)
    position = file.tell()
    try:
        count, colors = _scan(file, is_looped="loop" in image.info)
    except IndexError:
        raise truncated("GIF") from None
    file.seek(position)
    if count == 1:
        yield from pillow.read_frames(image, options, count)
        return
    # Pillow gives the first frame in its palette and the others as RGB.
    channel = 0 if (colors == colors[:, :1]).all() else None
    if channel is None and options.reveals and "transparency" not in image.info:
        channel = strongest_channel(colors)
    for page in pillow.read_frames(image, options, count, keeps_tint=True):
        if channel is None and page.pixels.ndim == 2:
            page = page._replace(pixels=np.dstack([page.pixels] * 3))
        elif channel is not None and page.pixels.ndim == 3:
            page = page._replace(pixels=np.ascontiguousarray(page.pixels[..., channel]))
        yield page


def _scan(file: IO[bytes], *, is_looped: bool) -> tuple[int, Array]:
    """Follow the blocks to the trailer, and return the count of frames and all their colours."""
    file.seek(10)  # The flags of the screen follow the signature and the size.
    shared = _color_table(file, file.read(3)[0])
    count, zeros, transparent, tables = 0, 0, None, set()
    while (kind := file.read(1)) and kind[0] != _TRAILER:
        if kind[0] == _FRAME:
            table = _color_table(file, file.read(9)[8]) or shared
            if transparent is not None:
                table = table[: 3 * transparent] + table[3 * transparent + 3 :]
            tables.add(table)
            count, zeros, transparent = count + 1, 0, None
            file.read(1)
            _skip_data(file)
        elif kind[0] == _EXTENSION:
            if file.read(1)[0] == _GRAPHIC_CONTROL:
                control = file.read(file.read(1)[0])
                transparent = control[3] if control[0] & 1 else None
            _skip_data(file)
        elif kind[0] == 0 and zeros < _MOST_STRAY_ZEROS:
            zeros += 1
        elif kind[0] != 0 and count == 1 and not is_looped:
            break  # A still picture may have other data at its end.
        else:
            raise damaged("GIF", f"its blocks break off after {count} frames")
    if not kind and (count != 1 or is_looped):
        raise truncated("GIF")
    return count, np.frombuffer(b"".join(tables), np.uint8).reshape(-1, 3)


def _color_table(file: IO[bytes], flags: int) -> bytes:
    has_table, color_count = flags & 0x80, 2 << (flags & 7)
    return file.read(3 * color_count) if has_table else b""


def _skip_data(file: IO[bytes]) -> None:
    """Pass a chain of blocks, each of which starts with its length."""
    length = file.read(1)[0]
    while length:
        length = file.read(length + 1)[length]
