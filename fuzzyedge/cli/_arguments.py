"""The argument parser, and the types of values."""

from __future__ import annotations

import argparse
import math
import os
from collections.abc import Callable
from typing import Any, NoReturn

from fuzzyedge.cli._messages import UsageError

#: The flags that take several numbers, and how many at most. argparse would let them swallow the
#: inputs that follow, so the numbers are joined with commas first.
_LIST_FLAGS = {
    **dict.fromkeys(["--range", "--stretch", "--in-range", "--out-range", "--tol", "--tiles"], 2),
    **dict.fromkeys(["--means", "--sigmas", "--amplitudes"], 2),
    **dict.fromkeys(["--w", "--crossovers", "--curve", "--target"], 65536),
}


class Parser(argparse.ArgumentParser):
    """A parser whose errors are single lines, and which takes options between the inputs."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares its start.
        super().__init__(**{"allow_abbrev": False, **options})

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see '{self.prog} --help')")

    def parse(self, argv: list[str]) -> argparse.Namespace:
        """Parse the arguments after the subcommand's name."""
        argv = _with_lists_joined(argv)
        if self._subparsers is not None or "--" in argv:  # intermixed parsing can do neither
            return self.parse_args(argv)
        return self.parse_intermixed_args(argv)


def number(text: str) -> float:
    """Parse a finite number."""
    if not _is_number(text):
        raise argparse.ArgumentTypeError(f"expected a number, not {text!r}")
    return float(text)


def positive_integer(text: str) -> int:
    """Parse a count, which may be written as 4e9."""
    if not _is_number(text) or float(text) < 1 or not float(text).is_integer():
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, not {text!r}")
    return int(float(text))


def numbers(**words: object) -> Callable[[str], Any]:
    """Return a parser of numbers with commas between them, or of words that stand for values."""

    def parse(text: str) -> Any:
        if text.lower() in words:
            return words[text.lower()]
        if not all(map(_is_number, text.split(","))):
            expected = " or ".join(["numbers", *map(repr, words)])
            raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")
        return tuple(map(float, text.split(",")))

    return parse


def value_range(text: str) -> Any:
    """Parse `LOW,HIGH` or `image`."""
    ends = numbers(image="image")(text)
    if ends != "image" and not (len(ends) == 2 and ends[0] < ends[1]):
        raise argparse.ArgumentTypeError(f"expected LOW HIGH, rising, or 'image', not {text!r}")
    return ends


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _with_lists_joined(argv: list[str]) -> list[str]:
    joined, place = [], 0
    while place < len(argv) and argv[place] != "--":
        word = argv[place]
        values: list[str] = []
        for value in argv[place + 1 : place + 1 + _LIST_FLAGS.get(word, 0)]:
            if not all(map(_is_number, value.split(","))):
                break
            # A DICOM file's name may be a number too.
            if values and ("," in values[0] or (_LIST_FLAGS[word] > 2 and os.path.exists(value))):
                break
            values.append(value)
        joined.append(f"{word}={','.join(values)}" if values else word)
        place += 1 + len(values)
    return joined + argv[place:]
