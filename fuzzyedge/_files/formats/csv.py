"""CSV, which holds a row for each shape of any number of pages."""

from collections.abc import Iterable, Sequence
from typing import IO, NamedTuple

from fuzzyedge._files.columns import columns_of
from fuzzyedge._files.pages import CurvesPage, WriteOptions


class Rows(NamedTuple):
    """Lines that hold only numbers, so that every comma parts two cells."""

    names: tuple[str, ...]
    text: bytes

    def under(self, names: Sequence[str]) -> bytes:
        """Return the lines for a header of more columns, with those cells empty."""
        if tuple(names) == self.names:
            return self.text
        places = [self.names.index(name) if name in self.names else -1 for name in names]
        rows = ([*line.split(b","), b""] for line in self.text.splitlines())
        return b"".join(b",".join([cells[place] for place in places]) + b"\n" for cells in rows)


def joint_names(headers: Iterable[tuple[str, ...]]) -> list[str]:
    """Return every column once, in the order in which they first come."""
    return list(dict.fromkeys(name for names in headers for name in names))


def header(names: Iterable[str]) -> bytes:
    """Return the first line."""
    return f"{','.join(names)}\n".encode()


def write(file: IO[bytes], pages: Iterable[CurvesPage], options: WriteOptions) -> None:
    # The header waits for the last page, which may be the first to state a pixel size.
    parts = [_rows_of(page, number) for number, page in enumerate(pages, 1)]
    names = joint_names(part.names for part in parts)
    file.write(header(names))
    file.writelines(part.under(names) for part in parts)


def _rows_of(page: CurvesPage, number: int) -> Rows:
    shared = {"page": str(number)}
    if timing := page.metadata.timing:
        shared["time_s"] = f"{float(timing.start):.10g}"
    columns = columns_of(page)
    line = ",".join([*shared.values(), *(column.format for column in columns.values())]) + "\n"
    rows = zip(*(column.values.tolist() for column in columns.values()), strict=True)
    text = "".join([line % row for row in rows]).replace("nan", "")  # An unknown value is empty.
    return Rows((*shared, *columns), text.encode())
