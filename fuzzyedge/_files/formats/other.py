"""The rarer formats that Pillow decodes by itself, such as TGA and QOI. None is written."""

import os
from collections.abc import Iterator
from typing import IO

from fuzzyedge._files import pillow
from fuzzyedge._files.disk import HEAD_BYTES
from fuzzyedge._files.errors import damaged
from fuzzyedge._files.pages import Metadata, Page, ReadOptions
from fuzzyedge._files.registry import recognize

_QOI_END = bytes(7) + b"\x01"


def read(file: IO[bytes], options: ReadOptions) -> Iterator[Page]:
    format = recognize(file.read(HEAD_BYTES))
    assert format is not None
    if format.name == "QOI":
        file.seek(-len(_QOI_END), os.SEEK_END)
        if file.read() != _QOI_END:
            raise damaged("QOI", "its end marker is missing")
    file.seek(0)
    image = pillow.open_image(format.name, file, format.plugin)
    if format.name == "PSD":  # Its frames are layers, and it opens on their merged picture.
        options.check_size(image.height, image.width)
        yield pillow.read_frame(image, Metadata(1, image.height * image.width), options)
    else:
        yield from pillow.read_frames(image, options)
