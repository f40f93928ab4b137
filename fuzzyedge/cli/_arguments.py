"""The argument parser, and the types of values."""

import argparse
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, NoReturn

from fuzzyedge._batch.errors import UsageError, describe

#: The flags that take several numbers, and how many at most. argparse would let them swallow the
#: inputs that follow, so the numbers are joined with commas first.
_LIST_FLAGS = {
    **dict.fromkeys(["--range", "--stretch", "--in-range", "--out-range", "--tol", "--tiles"], 2),
    **dict.fromkeys(["--means", "--sigmas", "--amplitudes"], 2),
    **dict.fromkeys(["--w", "--crossovers", "--curve", "--target"], 65536),
}


class Parser(argparse.ArgumentParser):
    """A parser whose errors are single lines, and which takes options between the inputs."""

    def __init__(self, prog: str, description: str = "", **options: Any) -> None:
        sentence = f"{description[:1].upper()}{description[1:]}."
        # An abbreviation that works today would break when a later flag shares its start.
        super().__init__(prog, description=sentence, allow_abbrev=False, **options)
        self._intermixing = False
        self.list_flags = _LIST_FLAGS

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see '{self.prog} --help')")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # Intermixed parsing calls this method for each pass, and takes no subcommands or "--".
        if self._intermixing:
            return super().parse_known_args(args, namespace)
        self._intermixing = self._subparsers is None and "--" not in args
        parse = self.parse_known_intermixed_args if self._intermixing else super().parse_known_args
        return parse(_with_lists_joined(args, self.list_flags), namespace)


class Option(NamedTuple):
    """A flag for one keyword of a detector or a transform."""

    name: str
    #: Parses the flag's value. `bool` makes a switch, which has a `--no-` form.
    parse: Callable[[str], Any]
    help: str
    metavar: str | None = None
    required: bool = False

    def add_to(self, parser: Any, **details: Any) -> None:
        """Add the flag, which by default leaves no value unless it is given."""
        details = {"default": argparse.SUPPRESS, "help": self.help, **details}
        if self.parse is bool:
            details["action"] = argparse.BooleanOptionalAction
        else:
            details.update(type=self.parse, metavar=self.metavar or self.name.upper())
        parser.add_argument(f"--{self.name.replace('_', '-')}", required=self.required, **details)


@contextmanager
def as_wrong_call(prefix: str = "") -> Iterator[None]:
    """Treat an error as one in the options, or in a file that they name."""
    try:
        yield
    except (OSError, TypeError, ValueError) as error:
        raise UsageError(prefix + describe(error)) from None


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


def size(text: str) -> int | tuple[int, int]:
    """Parse the length of a shorter side, or `WIDTHxHEIGHT`."""
    sides = text.lower().split("x")
    if len(sides) > 2 or not all(side.isdecimal() and int(side) > 0 for side in sides):
        raise argparse.ArgumentTypeError(
            f"expected a whole number above 0, or two such as 512x384, not {text!r}"
        )
    return (int(sides[0]), int(sides[1])) if len(sides) == 2 else int(sides[0])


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
    """Parse `LOW,HIGH`, `image` or `auto`."""
    ends = numbers(image="image", auto="auto")(text)
    if not isinstance(ends, str) and not (len(ends) == 2 and ends[0] < ends[1]):
        raise argparse.ArgumentTypeError(
            f"expected LOW HIGH, rising, or 'auto' or 'image', not {text!r}"
        )
    return ends


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _with_lists_joined(argv: list[str], flags: dict[str, int] = _LIST_FLAGS) -> list[str]:
    """Turn words such as `--range 0 9` into `--range=0,9`."""
    joined, place = [], 0
    while place < len(argv) and argv[place] != "--":
        word = argv[place]
        values: list[str] = []
        for value in argv[place + 1 : place + 1 + flags.get(word, 0)]:
            if not all(map(_is_number, value.split(","))):
                break
            is_input = flags[word] > 2 and os.path.exists(value)  # A name may be a number.
            if values and ("," in values[0] or is_input):
                break
            values.append(value)
        joined.append(f"{word}={','.join(values)}" if values else word)
        place += 1 + len(values)
    return joined + argv[place:]
