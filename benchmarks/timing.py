"""The timer of the two tools for tuning, whose figures are not published."""

import math
import time
from collections.abc import Callable
from typing import Any


def best_time(function: Callable[[], Any], seconds: float) -> float:
    """The quickest of as many calls as fit in `seconds`, and of two at least."""
    best, calls, until = math.inf, 0, time.perf_counter() + seconds
    while calls < 2 or time.perf_counter() < until:
        start = time.perf_counter()
        function()
        best, calls = min(best, time.perf_counter() - start), calls + 1
    return best
