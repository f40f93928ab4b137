"""A chain of FFmpeg's filters, which starts no thread and is freed as soon as it is dropped."""

import gc
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from fuzzyedge._core.extras import require


class Filters:
    """Passes frames through filters, each of which is a name and perhaps its arguments."""

    _graph: Any = None

    def __init__(self, *steps: tuple[str, ...]) -> None:
        self._graph = graph = require("av", "video").filter.Graph()
        graph.threads = 1
        graph.link_nodes(*(graph.add(*step) for step in steps)).configure()

    def __call__(self, frame: Any | None) -> Iterator[Any]:
        """Yield what comes out for a frame, or for None all that is left."""
        self._graph.push(frame)
        with suppress(BlockingIOError, EOFError):
            while True:
                yield self._graph.pull()

    def __del__(self) -> None:
        # PyAV's graph lists its filters and they refer to it, so its frames would stay in memory.
        for member in gc.get_referents(self._graph):
            if isinstance(member, dict | list):
                member.clear()
