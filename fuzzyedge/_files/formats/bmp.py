"""BMP, through Pillow."""

from collections.abc import Iterable
from functools import partial
from typing import IO

from fuzzyedge._files import pillow
from fuzzyedge._files.pages import Page, WriteOptions

read = partial(pillow.read, "BMP")


def write(file: IO[bytes], pages: Iterable[Page], options: WriteOptions) -> None:
    pillow.write("BMP", file, pages, options)
    if options.comment:  # It follows the pixels, so the length in the header must grow.
        file.write(options.comment.encode("ascii"))
        length = file.tell()
        file.seek(2)
        file.write(length.to_bytes(4, "little"))
