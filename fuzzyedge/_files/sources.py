"""The ways out of a file of any format, which give pages that are decoded when they are needed."""

import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from typing import IO, Any

from fuzzyedge._files.disk import BUFFER_BYTES, HEAD_BYTES, is_zarr, read_head, suffix_of
from fuzzyedge._files.errors import BadImageError, NotStreamableError, decoding
from fuzzyedge._files.pages import Page, PageStack, ReadOptions, peek
from fuzzyedge._files.registry import ZARR, Format, recognize
from fuzzyedge._files.unsupported import why_unknown
from fuzzyedge._files.video.containers import MOTION_JPEG, VIDEO_SUFFIXES, recognize_video

#: A file of at most this many pages is decoded once and held, so that a second pass is free.
_FEW_PAGES = 8


class PageReader:
    """Decodes a file's pages one at a time. Each loop over it is another pass over the file."""

    def __init__(self, source: Any, format: Format, options: ReadOptions) -> None:
        self._decode = partial(_decode, source, format, options)
        first, self._next_pass = peek(self._decode())
        self.metadata = metadata = first.metadata
        if options.all_at_once:
            options.check_count(metadata.pixel_count, f"the sum of its {metadata.page_count} pages")
        options.check_total(metadata.pixel_count)
        is_few = metadata.page_count <= _FEW_PAGES and metadata.pixel_count <= options.max_pixels
        self._held = list(self._next_pass) if is_few and not options.all_at_once else []

    def __iter__(self) -> Iterator[Page]:
        if self._held:
            return iter(self._held)
        pages, self._next_pass = self._next_pass, self._decode()
        return pages


def _decode(source: Any, format: Format, options: ReadOptions) -> Iterator[Page]:
    with decoding(format.name):
        if format is ZARR:
            yield from format.module.read(source, options)
            return
        position = source.tell()  # Restoring it lets one pass run in the middle of another.
        source.seek(0)
        yield from format.module.read(source, options)
        source.seek(position)


@contextmanager
def open_pages(source: str | IO[bytes], options: ReadOptions) -> Iterator[PageReader | PageStack]:
    """Open a file, a Zarr folder or a binary stream. Its format is known by its content."""
    if isinstance(source, str) and is_zarr(source):
        yield PageReader(source, ZARR, options)
        return
    with ExitStack() as files:
        if isinstance(source, str):
            source = files.enter_context(open(source, "rb", BUFFER_BYTES))
        yield _pages(*_recognized(source), options)


def read_page(file: IO[bytes], options: ReadOptions, number: int) -> Page:
    """Decode one page, and as few others as the format allows. Negative numbers count back."""
    file, format = _recognized(file)
    if number >= 0 and (page := _skip_to(file, format, options, number)):
        return page
    pages = _pages(file, format, options)
    if not -(count := pages.metadata.page_count) <= number < count:
        raise ValueError(f"page must be from 0 to {count - 1}, not {number}")
    if number < 0 and isinstance(pages, PageReader):
        return _skip_to(file, format, options, count + number) or _nth(pages, count + number)
    return _nth(pages, number % count)


def _recognized(file: IO[bytes]) -> tuple[IO[bytes], Format]:
    """Return a seekable file that starts with the image, and the image's format."""
    if not file.seekable() or file.tell():
        file = io.BytesIO(file.read())
    head = file.read(HEAD_BYTES)
    if (format := recognize(head)) is None:
        raise BadImageError(why_unknown(head))
    return file, format


def _pages(file: IO[bytes], format: Format, options: ReadOptions) -> PageReader | PageStack:
    file.seek(0)
    with decoding(format.name):
        pages = format.module.read(file, options)
    return pages if isinstance(pages, PageStack) else PageReader(file, format, options)


def _skip_to(file: IO[bytes], format: Format, options: ReadOptions, number: int) -> Page | None:
    if not hasattr(format.module, "read_page"):
        return None
    position = file.tell()
    file.seek(0)
    with decoding(format.name):
        page: Page | None = format.module.read_page(file, options, number)
    file.seek(position)
    return page


def _nth(pages: PageReader | PageStack, number: int) -> Page:
    return next(islice(pages, number, None))


def open_chunks(path: str, options: ReadOptions) -> Page:
    """Give a whole file as one streamed page. No chunk has more pixels than the options allow."""
    format = ZARR if is_zarr(path) else recognize(read_head(path))
    if format is None or not hasattr(format.module, "read_chunks"):
        raise NotStreamableError("only TIFF, NPY and Zarr are streamed")
    with decoding(format.name):
        page: Page = format.module.read_chunks(os.path.abspath(path), options)
    return page


@contextmanager
def open_video(
    path: str, options: ReadOptions, threads: int, note: Callable[[str], None] = lambda line: None
) -> Iterator[Iterable[Page]]:
    """Open a video for one pass over its frames. `note` is told what of it is left out."""
    from fuzzyedge._files.video.reader import VideoReader

    with ExitStack() as files:
        yield VideoReader(path, files, options, threads, note)


def is_video(path: str, head: bytes | None = None) -> bool:
    """Tell a video by its first bytes, or by its suffix if they are no picture's."""
    if head is None:
        try:
            head = read_head(path) if os.path.isfile(path) else b""  # A pipe is read only once.
        except OSError:
            head = b""
    if format := recognize(head):
        return format.name == "JPEG" and suffix_of(path) in MOTION_JPEG.suffixes
    has_suffix = suffix_of(path) in VIDEO_SUFFIXES and not os.path.isdir(path)
    return has_suffix or recognize_video(head) is not None
