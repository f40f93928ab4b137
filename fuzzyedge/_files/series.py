"""Frames as numbered files, which are written and replaced together."""

import os
import re
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from fuzzyedge._files.disk import temporary_folder
from fuzzyedge._files.pages import WriteOptions

#: Each thread holds a frame, and more of them would only outrun the detector.
_MOST_THREADS = 8
_LEAST_DIGITS = 6


def numbered(prefix: str, number: int, suffix: str) -> str:
    """Return the path of a frame. The first has the number 1."""
    return f"{prefix}{number:0{_LEAST_DIGITS}}{suffix}"


class Series(NamedTuple):
    """The files whose paths are a prefix, a number and a suffix."""

    prefix: str
    #: Tells whether a file that has such a name is from an earlier run.
    may_replace: Callable[[str], bool]

    def write(
        self, frames: Iterable[Any], write_one: Callable[[str, Any], None], options: WriteOptions
    ) -> None:
        """Write each frame to a file of its own, in place of the whole earlier series.

        The files gather in a hidden folder. The first gets its name last, so it stands for all.
        """
        from concurrent.futures import Future, ThreadPoolExecutor

        suffix, threads = options.suffix, min(options.threads, _MOST_THREADS)
        self._earlier_frames(suffix)  # A file in the way is reported before the work is done.
        with temporary_folder(self.prefix) as hidden, ThreadPoolExecutor(threads) as pool:
            staged, count = os.path.join(hidden, ""), 0
            pending: deque[Future[None]] = deque()
            for count, frame in enumerate(frames, 1):
                pending.append(pool.submit(write_one, numbered(staged, count, suffix), frame))
                if len(pending) >= threads:
                    pending.popleft().result()
            for future in pending:
                future.result()
            for path in self._earlier_frames(suffix):
                os.unlink(path)
            for number in range(count, 0, -1):
                os.replace(numbered(staged, number, suffix), numbered(self.prefix, number, suffix))

    def _earlier_frames(self, suffix: str) -> list[str]:
        """List the files that have a frame's name, or refuse to go on if one is somebody else's."""
        folder, start = os.path.split(self.prefix)
        pattern = rf"(?i){re.escape(start)}\d{{{_LEAST_DIGITS},}}{re.escape(suffix)}"
        names = sorted(filter(re.compile(pattern).fullmatch, os.listdir(folder or os.curdir)))
        paths = [os.path.join(folder, name) for name in names]
        for path in paths:
            if not self.may_replace(path):
                raise ValueError(f"{path} is not from an earlier run, and is not replaced")
        return paths
