"""What is kept of a file's drawing, so that it can be judged once it is written."""

import math
from typing import Any

import numpy as np

from fuzzyedge._pipeline.pages import PreparedPage


class Tally:
    """The edge pixels of a file, and the page by which to judge them."""

    example: PreparedPage

    def __init__(self) -> None:
        self.edge_count: Any = 0
        self._pixel_count = self._page_count = 0
        self._example_has_picture = False

    @property
    def share(self) -> float:
        """The share of edge pixels."""
        return float(self.edge_count / self._pixel_count)

    def add(self, page: PreparedPage, edge_count: Any) -> None:
        """Count a page.

        The example should be typical, so it is the middle page. If that is one flat tone, it is the
        nearest earlier page with a picture, or else the first later one.
        """
        self.edge_count += edge_count
        self._pixel_count += math.prod(page.shape)
        self._page_count += 1
        if self._page_count == 1:
            self.example = page
        middle = (page.metadata.expected_count or 1) // 2 + 1
        has_choice = middle > 1 and isinstance(page.pixels, np.ndarray)
        is_wanted = has_choice and (self._page_count <= middle or not self._example_has_picture)
        if is_wanted and (edge_count or page.pixels.min() != page.pixels.max()):
            self.example, self._example_has_picture = page, True
