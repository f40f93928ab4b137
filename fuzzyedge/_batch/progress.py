"""The progress bar."""

import shutil
import sys
from collections.abc import Iterable, Iterator
from typing import Any, Self, TypeVar

Item = TypeVar("Item")


class Progress:
    """A bar with the rate and the time left, shown only on a terminal. `total` may be unknown."""

    def __init__(self, total: int | None, unit: str, *, quiet: bool = False) -> None:
        self._bar: Any = None
        if (total is None or total > 1) and not quiet and sys.stderr.isatty():
            from tqdm import tqdm

            class Bar(tqdm):  # type: ignore[misc]
                monitor_interval = 0  # tqdm's monitor thread would keep a batch from forking.

            # tqdm would draw nothing on a terminal that gives its size as zero, as Docker's may.
            columns, rows = shutil.get_terminal_size()
            self._bar = Bar(
                total=total, unit=unit, miniters=1, leave=False, ncols=columns - 1, nrows=rows
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self) -> None:
        """Count a finished step."""
        if self._bar is not None:
            self._bar.update()

    def counting(self, items: Iterable[Item]) -> Iterator[Item]:
        """Count each item as a step, once the next is asked for."""
        for item in items:
            yield item
            self.advance()

    def clear(self) -> None:
        """Make room for a line. The bar returns with its next step."""
        if self._bar is not None:
            self._bar.clear()
