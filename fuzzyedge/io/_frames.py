"""Reading and writing a video or a file of many pages, one frame at a time."""

import ctypes
import os
import warnings
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, islice
from numbers import Real
from typing import Any, cast
from weakref import WeakSet

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fuzzyedge._core.schedule.threads import default_threads
from fuzzyedge._files.disk import suffix_of
from fuzzyedge._files.errors import OneFrameError
from fuzzyedge._files.marks import Mark, read_mark
from fuzzyedge._files.pages import UNCOUNTED, Metadata, Page, ReadOptions, WriteOptions
from fuzzyedge._files.registry import FILE_SUFFIXES, OUTPUTS
from fuzzyedge._files.samples import in_native_order, keeps_to_default_range
from fuzzyedge._files.series import Series
from fuzzyedge._files.sinks import Target, write_pages
from fuzzyedge._files.sources import is_video, open_pages, open_video
from fuzzyedge._files.video.track import Track
from fuzzyedge.io._errors import naming
from fuzzyedge.io._write import as_numbers

_SUFFIXES = (*(suffix for suffix, format in OUTPUTS.items() if format.is_video), *FILE_SUFFIXES)
_LEAST_RATE, _MOST_RATE = 0.001, 100_000
#: It lets a later call know the numbered images that it may replace.
_MARK = Mark("frames")
_LIVE_DECODERS: WeakSet[Iterator[NDArray[Any] | None]] = WeakSet()


def frames(path: str | os.PathLike[str]) -> Iterator[NDArray[Any]]:
    """Iterate over the frames of a video, or the pages of any image file.

    Only a few frames are in memory at a time. A video's frames are upright and span their type's
    full range, and pages are as `read` gives them.

    Parameters
    ----------
    path : str or path
        A video, such as MP4, MOV, MKV, WebM or AVI, or any file that `read` takes. It is never
        taken for a URL.

    Returns
    -------
    iterator of ndarray
        Each is a new array of (H, W) or (H, W, 3). A video gives uint8, or uint16 if it has more
        than 8 bits. The file and the decoder are freed when the iterator ends, is closed or is
        dropped. After a fork, each process can go on with it by itself.

    Raises
    ------
    OSError
        If the file cannot be read. Where its content is at fault, the error is a ValueError too.
        Damage within a file is raised when the loop reaches it.
    ImportError
        If the file needs the ``video`` or the ``formats`` extra.

    See Also
    --------
    write_frames

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_frames(f"{folder}/stack.npy", np.zeros((2, 4, 6), np.uint8))
    ...     [frame.shape for frame in frames(f"{folder}/stack.npy")]
    [(4, 6), (4, 6)]
    """
    pictures = _pictures(os.fsdecode(path))
    next(pictures)  # This opens the file, so that a wrong one is refused by the call itself.
    return cast(Iterator[NDArray[Any]], pictures)


def _pictures(name: str) -> Iterator[NDArray[Any] | None]:
    """Yield None, and then the pictures. A forked child goes on with a decoder of its own."""
    path, given = name, 0
    while True:
        process, decoded = os.getpid(), _decoded(path, name)
        _LIVE_DECODERS.add(decoded)
        for picture in islice(decoded, given, None):
            if not given:
                path = name if os.path.isabs(name) else os.path.join(os.getcwd(), name)
            given += 1
            yield picture
            if os.getpid() != process:
                break
        else:
            return


def _decoded(path: str, name: str) -> Iterator[NDArray[Any] | None]:
    options, threads = ReadOptions(), default_threads()
    source = open_video(path, options, threads) if is_video(path) else open_pages(path, options)
    with naming(name, {}), source as pages:
        yield None
        # Each is copied, since a decoder's own plane may be a reference for its next frames.
        yield from (np.array(page.pixels, order="C") for page in pages)


def _disown_decoders() -> None:
    """Never free the parent's decoders in a child, where that would wait for their lost threads."""
    for decoded in _LIVE_DECODERS:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(decoded))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_decoders)


def write_frames(
    path: str | os.PathLike[str], frames: Iterable[ArrayLike], *, rate: float = 30
) -> None:
    """Write frames as they come: to a video, to the pages of an image file, or to a folder.

    True is white, and floats are on 0..1. The output appears whole or not at all, so it may
    replace the file from which the frames are being read.

    Parameters
    ----------
    path : str or path
        ``.mp4`` gives H.264 for any player, with an odd side lengthened by one pixel. ``.mkv``
        gives FFV1, which loses nothing. A suffix that `write` takes gives pages. A folder, which
        must exist or end in a slash, gets ``000001.png`` and so on.
    frames : iterable of array_like
        Each is (H, W) or (H, W, 3) in RGB. A video's must all be of one size. A loop may pass the
        same array again and again, since each frame is taken before the next is asked for.
    rate : float or Fraction
        Frames a second, for a video or an animation. GIF shows at most 50, and warns of more.

    Raises
    ------
    ImportError
        If the file needs the ``video`` or the ``formats`` extra.

    See Also
    --------
    frames

    Examples
    --------
    >>> import tempfile
    >>> squares = (np.pad(np.ones((8, 8), bool), ((n, 8 - n), (4, 4))) for n in range(5))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_frames(f"{folder}/frames/", squares)
    ...     sorted(os.listdir(f"{folder}/frames"))[-1]
    '000005.png'
    """
    name = os.fsdecode(path)
    is_folder = name.endswith(("/", os.sep)) or os.path.isdir(name)
    suffix = ".png" if is_folder else suffix_of(name)
    if suffix not in _SUFFIXES:
        known = " ".join(_SUFFIXES)
        raise ValueError(f"path must end in one of {known}, or in / for a folder, not {name!r}")
    if not isinstance(rate, Real) or isinstance(rate, bool):
        raise TypeError(f"rate must be a number of frames a second, not {rate!r}")
    if not _LEAST_RATE <= rate <= _MOST_RATE:
        raise ValueError(f"rate must be from {_LEAST_RATE} to {_MOST_RATE:,}, not {rate!r}")
    if isinstance(frames, str | bytes) or getattr(frames, "ndim", 3) < 3:
        raise TypeError("frames must be an iterable of images; pass a single one as [image]")
    format_name = OUTPUTS[suffix].name
    keeps_values = format_name in ("NPY", "TIFF")
    pictures = (_checked(frame, number, keeps_values) for number, frame in enumerate(frames, 1))
    if (first := next(pictures, None)) is None:
        raise ValueError("frames is empty, and there must be at least one")
    every: Iterator[NDArray[Any]] = chain([first], pictures)

    target: Target = name
    options = WriteOptions(suffix, keep_values=format_name == "NPY", threads=default_threads())
    notes: list[str] = []
    options = options._replace(note=notes.append)
    if is_folder:
        os.makedirs(name, exist_ok=True)
        target = Series(os.path.join(name, ""), lambda path: read_mark(path) == _MARK)
        options = options._replace(comment=_MARK.comment)
        every = map(np.array, every)  # Other threads write these while the caller goes on.
    exact_rate = Fraction(float(rate)).limit_denominator(1001)  # This finds 30000/1001 again.
    metadata = Metadata(UNCOUNTED, track=Track(exact_rate, time_base=1 / exact_rate))
    try:
        write_pages(target, (Page(pixels, metadata) for pixels in every), options)
    except OneFrameError as error:
        raise ValueError(f"{error}; use .mp4, .mkv, .tif or a folder") from None
    for line in notes:
        warnings.warn(f"{name}: {line}", stacklevel=2)


def _checked(frame: Any, number: int, keeps_values: bool) -> NDArray[Any]:
    array = as_numbers(frame, f"frame {number}")
    if not array.size or array.ndim < 2 or array.shape[2:] not in ((), (1,), (3,), (4,)):
        raise ValueError(f"frame {number} must be (H, W) or (H, W, 3), not {array.shape}")
    if array.ndim == 3:
        array = array[..., 0] if array.shape[2] == 1 else array[..., :3]
    array = in_native_order(array)
    if not (keeps_values or keeps_to_default_range(array)):
        raise ValueError(
            f"frame {number} holds {array.dtype.name} values from {array.min():g} to "
            f"{array.max():g}; scale them to uint8, to uint16 or to floats on 0..1"
        )
    return array
