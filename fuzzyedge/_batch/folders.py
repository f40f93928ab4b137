"""The walk through folders, and wildcards. Both end even where links form loops."""

import glob
import os
import re
from collections.abc import Callable, Iterator

_SEPARATOR = re.escape(os.sep)
#: '**' as a whole part of a path, with the separators that follow it.
_ANY_DEPTH = re.compile(rf"(?:^|(?<={_SEPARATOR}))\*\*(?:{_SEPARATOR}+|$)")


def walk(
    top: str, seen: set[str], on_error: Callable[[OSError], None] | None = None
) -> Iterator[tuple[str, list[str], list[str]]]:
    """Do as `os.walk` does, but in order, through links, and without hidden or `seen` folders."""
    for folder, subfolders, files in os.walk(top, onerror=on_error, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:
            subfolders.clear()
            continue
        seen.add(real)
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield folder, subfolders, files


def expand(pattern: str) -> list[str]:
    """Return the paths that match, in order. Unlike `glob`, '**' enters no folder twice."""
    return sorted(set(_matches("", pattern.replace("/", os.sep))))


def _matches(root: str, pattern: str) -> Iterator[str]:
    """Match a pattern below `root`, whose own name holds no wildcards."""
    if not _ANY_DEPTH.search(pattern):
        yield from glob.glob(os.path.join(glob.escape(root), pattern))
        return
    start, rest = _ANY_DEPTH.split(pattern, maxsplit=1)
    for top in _matches(root, start) if start else [root]:
        for found, _, _ in walk(top or os.curdir, set()):
            folder = found if top else found.partition(os.sep)[2]  # This drops the added './'.
            if rest or pattern.endswith("**"):
                yield from _matches(folder, rest or "*")
            elif folder:
                yield os.path.join(folder, "")
