"""Lets the stages of a loop over frames run side by side."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any

#: So many frames even out the stages' uneven times, and more would only take memory.
_LEAD = 3


@contextmanager
def running_ahead(items: Iterable[Any]) -> Iterator[Iterator[Any]]:
    """Run an iterator on a thread, a few items ahead. Its errors come where its items would."""
    pool, rest = ThreadPoolExecutor(1, "fuzzyedge-ahead"), iter(items)
    context = copy_context()  # It holds the caller's choice of backend.

    def fetch() -> Future[Any]:
        return pool.submit(lambda: context.run(next, rest, None))

    def fetched() -> Iterator[Any]:
        pending = deque(fetch() for _ in range(_LEAD))
        while (item := pending.popleft().result()) is not None:
            pending.append(fetch())
            yield item

    try:
        yield fetched()
    finally:
        pool.shutdown(cancel_futures=True)
