"""Files under an output's name that may be earlier outputs, though no mark proves it.

Version 1.0 left some formats unmarked, and 1.1 left texts unsealed. They may as well be the user's
own work, so they are never replaced. Their content is the only evidence.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import zip_longest

import numpy as np

from fuzzyedge._core.types import Array
from fuzzyedge._files.errors import TooLargeError
from fuzzyedge._files.marks import without_seal
from fuzzyedge._files.pages import ReadOptions
from fuzzyedge._files.registry import is_text
from fuzzyedge._files.sources import open_chunks, open_pages

UNMARKED_SUFFIXES = (".bmp", ".webp", ".npy", ".zarr")

_DRAWINGS_ENDINGS = tuple(f"-edges{suffix}" for suffix in UNMARKED_SUFFIXES)
#: A larger page is read in chunks, as the command itself would read it.
_OPTIONS = ReadOptions(max_pixels=2**27)
_UNREADABLE = (OSError, ValueError, ImportError, MemoryError)


def has_drawings_name(path: str, kind: str) -> bool:
    """Tell whether version 1.0 would have given this name to a drawing of this kind."""
    return kind == "edges" and path.endswith(_DRAWINGS_ENDINGS)


def looks_like_drawing(path: str) -> bool:
    """Tell whether a file starts with nothing but black and white, in 8 bits."""
    with suppress(*_UNREADABLE):
        for pixels in _pieces(path):
            return pixels.dtype == np.uint8 and bool(((pixels == 0) | (pixels == 255)).all())
    return False


def have_same_content(path: str, other: str) -> bool:
    """Tell whether two files hold the same text, or the same image in the same type."""
    with suppress(*_UNREADABLE):
        if not (os.path.isfile(path) or os.path.isdir(path)):  # Opening a pipe would wait.
            return False
        if is_text(path):
            with open(path, "rb") as first, open(other, "rb") as second:
                lines = zip_longest(first, second, fillvalue=b"")
                return all(a == b or without_seal(a) == without_seal(b) for a, b in lines)
        pairs = zip_longest(_pieces(path), _pieces(other), fillvalue=np.empty(0))
        return all(a.dtype == b.dtype and np.array_equal(a, b) for a, b in pairs)
    return False


def _pieces(path: str) -> Iterator[Array]:
    """Yield a file's pages, or its chunks if the pages are too large."""
    try:
        with open_pages(path, _OPTIONS) as pages:
            yield from (page.pixels for page in pages)
    except TooLargeError:
        chunks = open_chunks(path, _OPTIONS).pixels.blocks
        yield from (chunks[place].compute() for place in np.ndindex(chunks.shape))
