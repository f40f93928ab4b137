"""Benchmark results, as Markdown tables of times and ratios."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

Cell = float | str
"""Seconds, or text such as a memory figure."""


def duration(seconds: float) -> str:
    for unit, scale in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= scale * 0.9995:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def ratio(value: float) -> str:
    if value < 0.1:
        return f"{value:.2g}×"
    return f"{value:,.0f}×" if value >= 100 else f"{value:.{1 if value >= 3 else 2}f}×"


@dataclass
class Table:
    """Rows of cells. The first time in a row is ours, and the others are compared with it."""

    rows: dict[str, dict[str, Cell]] = field(default_factory=lambda: defaultdict(dict))

    def _text(self, row: str, column: str) -> str:
        cells = self.rows[row]
        cell = cells.get(column, "")
        if isinstance(cell, str):
            return cell
        ours = next(name for name in cells if isinstance(cells[name], float))
        if column == ours:
            return duration(cell)
        return f"{duration(cell)} ({ratio(cell / cells[ours])})"

    def markdown(self) -> str:
        columns = list(dict.fromkeys(column for row in self.rows.values() for column in row))
        lines = [[row, *(self._text(row, column) for column in columns)] for row in self.rows]
        return grid(["", *columns], lines)


def grid(header: list[str], lines: Iterable[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *lines))
