"""Frames as numbered files, which are written and replaced together."""

import os
import re
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

from fuzzyedge._files.disk import remove, renaming, temporary_beside, temporary_folder
from fuzzyedge._files.marks import Mark, parse_mark, read_mark
from fuzzyedge._files.pages import WriteOptions

#: Each thread holds a frame, and more of them would only outrun the detector.
_MOST_THREADS = 8
_LEAST_DIGITS = 6

#: Writes a page to a path.
WriteOne = Callable[[str, Any, WriteOptions], None]


def numbered(prefix: str, number: int, suffix: str) -> str:
    """Return the path of a frame. The first has the number 1."""
    return f"{prefix}{number:0{_LEAST_DIGITS}}{suffix}"


def existing_frames(prefix: str, suffix: str) -> list[str]:
    """List in order the files that have the name of a frame of this series."""
    folder, start = os.path.split(prefix)
    try:
        names = os.listdir(folder or os.curdir)
    except (FileNotFoundError, NotADirectoryError):
        return []
    # A longer number is a date or the like, unless the series has run out of shorter ones.
    is_long = os.path.lexists(numbered(prefix, 10**_LEAST_DIGITS - 1, suffix))
    digits = f"[0-9]{{{_LEAST_DIGITS}{',' if is_long else ''}}}"
    pattern = re.compile(f"{re.escape(start)}({digits}){re.escape(suffix)}", re.IGNORECASE)
    numbers = {int(found[1]) for found in map(pattern.fullmatch, names) if found} - {0}
    # Only the file system knows whether a name in another case is the same name.
    paths = (numbered(prefix, number, suffix) for number in sorted(numbers))
    return list(filter(os.path.lexists, paths))


def is_whole(prefix: str, suffix: str, mark: Mark) -> bool:
    """Tell whether a series has all the frames that were written with this mark."""
    paths = existing_frames(prefix, suffix)
    if not paths or paths[-1] != numbered(prefix, len(paths), suffix):
        return False
    # Version 1.1 gave the first frame the same mark as the others.
    has_count = read_mark(paths[0]) in (mark.heading(len(paths)), mark)
    return has_count and all(read_mark(path) == mark for path in paths[1:])


class Series(NamedTuple):
    """The files whose paths are a prefix, a number and a suffix."""

    prefix: str
    #: Tells whether a file that has such a name is from an earlier run.
    may_replace: Callable[[str], bool]

    def write(self, frames: Iterable[Any], write_one: WriteOne, options: WriteOptions) -> None:
        """Write each frame to a file of its own, in place of the whole earlier series.

        The files gather in a hidden folder. The first is written last, so its mark has the count.
        """
        from concurrent.futures import Future, ThreadPoolExecutor

        suffix, threads = options.suffix, min(options.threads, _MOST_THREADS)
        self._earlier_frames(suffix)  # A file in the way is reported before the work is done.
        with temporary_folder(self.prefix) as hidden, ThreadPoolExecutor(threads) as pool:
            staged, rest = os.path.join(hidden, ""), iter(frames)
            first, count = next(rest), 1
            pending: deque[Future[None]] = deque()
            for count, frame in enumerate(rest, 2):
                path = numbered(staged, count, suffix)
                pending.append(pool.submit(write_one, path, frame, options))
                if len(pending) >= threads:
                    pending.popleft().result()
            if mark := parse_mark(options.comment.encode()):
                options = options._replace(comment=mark.heading(count).comment)
            write_one(numbered(staged, 1, suffix), first, options)
            for future in pending:
                future.result()
            # Ctrl-C reaches only the main thread, so it cannot stop another halfway.
            pool.submit(self._swap, staged, count, suffix).result()

    def _swap(self, staged: str, count: int, suffix: str) -> None:
        """Give the staged frames their names, or after an error leave the earlier ones theirs."""
        earlier = self._earlier_frames(suffix)
        with renaming(), ExitStack() as undo:
            os.mkdir(aside := temporary_beside(self.prefix))
            undo.callback(_remove_if_empty, aside)
            for path in earlier:
                os.replace(path, moved := os.path.join(aside, os.path.basename(path)))
                undo.callback(os.replace, moved, path)
            # Frame 1 was moved aside first and is put in place last, so it exists only in a whole
            # series, even after a kill.
            for number in range(count, 0, -1):
                path = numbered(self.prefix, number, suffix)
                os.replace(numbered(staged, number, suffix), path)
                undo.callback(os.unlink, path)
            undo.pop_all()
        remove(aside)

    def _earlier_frames(self, suffix: str) -> list[str]:
        """List the files that have a frame's name, or refuse to go on if one is somebody else's."""
        paths = existing_frames(self.prefix, suffix)
        for path in paths:
            if not self.may_replace(path):
                raise ValueError(
                    f"{path} is not from an earlier run or has been edited, and is not replaced"
                )
        return paths


def _remove_if_empty(folder: str) -> None:
    """Keep the earlier frames that could not be moved back."""
    with suppress(OSError):
        os.rmdir(folder)
